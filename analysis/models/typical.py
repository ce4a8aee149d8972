"""Ordinary values for the inputs that a test record lacks, so that models can still be run."""

from analysis.concrete import Concrete

# The climate, specimen and ages of ASTM C512's standard test.
_TEST: dict[str, float | str] = {
    "curing": "moist",
    "drying_age_days": 7.0,
    "loading_age_days": 28.0,
    "rh_pct": 50.0,
    "volume_surface_mm": 37.5,
    "shape": "cylinder",
}
_WATER_KG_M3 = 175.0
_DENSITY_KG_M3 = 2350.0


def with_typical_values(concrete: Concrete) -> tuple[Concrete, dict[str, float | str]]:
    """Fill a concrete's gaps with ordinary values. Strength is never assumed.

    From ASTM C512's standard test (recalled, unverified): a 150 mm cylinder, moist cured for 7 days
    or until loading, loaded at 28 days, at 50 % humidity. Our own choice: type I cement, 2350
    kg/m³, and 175 kg/m³ of water. Given a strength, water/cement = 1 / (fcm / 22.8 + 0.535) with
    fcm in MPa (recalled from ACI 209.2R, unverified), and aggregate makes up the density.

    Parameters:
        concrete: what is known. None of it is changed.
    Returns: the filled concrete, and each assumed value by its key, in that key's unit.
    """
    values = dict(_TEST)
    values["drying_age_days"] = min(7.0, concrete.loading_age_days or 7.0)
    values["density_kg_m3"] = _DENSITY_KG_M3
    if concrete.exposure == "sealed":
        del values["rh_pct"]
    if not concrete.cement_class:
        values["cement_type"] = "I"
    if fcm := concrete.fcm28_mpa or (concrete.fck_mpa and concrete.fck_mpa + 8):
        ratio = max(1 / (fcm / 22.8 + 0.535), 0.2)
        cement = concrete.cement_kg_m3 or min((concrete.water_kg_m3 or _WATER_KG_M3) / ratio, 2000)
        water = concrete.water_kg_m3 or min(max(cement * ratio, 30), 700)
        aggregate = (concrete.density_kg_m3 or _DENSITY_KG_M3) - cement - water
        values["cement_kg_m3"] = round(cement)
        values["water_kg_m3"] = round(water)
        values["aggregate_kg_m3"] = round(min(max(aggregate, 100), 5000))
    assumed = {key: value for key, value in values.items() if getattr(concrete, key) is None}
    return concrete.updated(**assumed), assumed
