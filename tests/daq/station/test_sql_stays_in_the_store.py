import re
from pathlib import Path

import daq

ROOT = Path(daq.__file__).parent
SQL = re.compile(
    r"""["'](SELECT|INSERT INTO|REPLACE INTO|UPDATE|DELETE FROM|PRAGMA|(CREATE|ALTER) TABLE) """
    r"|\.execute(many|script)?\(|database\.(value|insert)\b|sqlite3\.connect\("
)


def test_only_the_store_and_the_postgresql_export_hold_sql():
    holders = {path.parent for path in ROOT.rglob("*.py") if SQL.search(path.read_text("utf-8"))}
    assert holders == {ROOT / "station/store", ROOT / "export/postgres"}
