"""Configs and INFO tables as people type and save them."""

import pytest

from daq.cli.inputs.info import read_info
from daq.errors import BadInput
from daq.station.config.loading import load_config
from drivers.files import ReadOptions

STATION = '[station]\ntimezone = "UTC"\nname = "{}"\n'
LAB = STATION.format("Lab")


@pytest.fixture
def load(tmp_path):
    def run(content):
        raw = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "config.toml").write_bytes(raw)
        return load_config(tmp_path).config

    return run


@pytest.mark.parametrize("name", ["Lab 👩\u200d🔧", "第一\u3000試験室"])
def test_names_in_any_script(load, name):
    assert load(STATION.format(name)).station.name == name


@pytest.mark.parametrize(
    "saved",
    [
        STATION.format("Béton").encode("utf-32"),
        STATION.format("Béton").encode() + "# 23 °C\n".encode("cp1252"),
        STATION.format("Béton").encode() + "# 試験室のクリープ、\n".encode("cp932"),
        STATION.format("Béton").replace("name", "\ufeff\u200bname").encode(),
    ],
    ids=["UTF-32", "mixed encodings", "foreign comment", "invisible marks"],
)
def test_saved_differently_reads_the_same(load, saved):
    assert load(saved).station.name == "Béton"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STATION.format("Бетон").encode("cp1251"), "line 3: .* save it as UTF-8"),
        (STATION.format("互冲丁成").encode("gbk"), "line 3: .* save it as UTF-8"),
        (STATION.format("a\\u001b"), "printable"),
        (LAB + 'data_dir = "D:\\temp"', "station.data_dir: .* single quotes"),
        (LAB + "units = us", "text takes quotes"),
        (LAB + "scan_interval = 15 min", '"15 min" takes quotes'),
        (LAB + "[mixes.A]\nfcm28_mpa = 46,3", "line 5.* no comma"),
        (LAB + "[mixes.A]\nfcm28_mpa = " + "9" * 5000, "too many digits"),
        (LAB + "[mixes.A]\ncast = 2026-01-05T09:00", "needs seconds"),
        (LAB + '[mixes.A]\ncast = "20260105"', "is not a date"),
        (LAB + "[mixes.A]\ncast = 0026-01-05", "the year 26"),
        (LAB + "[gauge_types.A]\ngauge_factor = true", "gauge_factor: takes a value, not true"),
        (LAB + "[instruments.a.columns]\nFreq(1) = 'vw1.digits'", "quotes around a key"),
    ],
    ids=range(13),
)
def test_refusals_name_the_remedy(load, content, message):
    with pytest.raises(BadInput, match=message):
        load(content)


@pytest.mark.parametrize("is_strict", [False, True])
def test_info_as_test_records_spell_it(tmp_path, is_strict):
    path, warnings = tmp_path / "info.csv", []
    header = "Series,Curing,Cement class,Mean RH (%),Drying age (d),Diameter (in),Colour\n"
    path.write_text(header + "A,Moist,42.5 n,50%,7,6,grey\n", "utf-8")
    [info] = read_info(path, ReadOptions(), warnings.append, is_strict=is_strict).values()
    assert info.concrete.model_dump(exclude_none=True) == {
        "curing": "moist",
        "cement_class": "42.5N",
        "rh_pct": 50,
        "drying_age_days": 7,
        "shape": "cylinder",
        "volume_surface_mm": pytest.approx(38.1),
    }
    assert [warning.rpartition(": ")[2] for warning in warnings] == ["Colour"]


@pytest.mark.parametrize("other", ["fcm28_psi", "fc28_mpa"])
def test_info_that_gives_one_input_twice_is_refused(tmp_path, other):
    (tmp_path / "info.csv").write_text(f"curve,fcm28_mpa,{other}\nA,30,200\n", "utf-8")
    with pytest.raises(BadInput, match=f"line 2: .*{other}"):
        read_info(tmp_path / "info.csv", ReadOptions(), print, is_strict=False)
