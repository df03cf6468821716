import fsspec
import intake
import pytest
import yaml

from drift_cloud.files.catalogs import catalog_entry, public_catalog


def format_1(urlpath, parameters=None, shared=None, **arguments):
    entry = {"driver": "netcdf", "args": {"urlpath": urlpath, **arguments}, "parameters": parameters}
    return {"metadata": {"parameters": shared}, "sources": {"wind": entry}}


def format_2(url, catalog=None, data=None, entry=None, **arguments):
    files = {"datatype": "intake.readers.datatypes:HDF5", "kwargs": {"url": url, **arguments}, "metadata": {}}
    reader = {"reader": "intake.readers.readers:XArrayDatasetReader", "kwargs": {"args": ["{data(files)}"]}}
    reader |= {"output_instance": "xarray:Dataset", "metadata": {}, "user_parameters": entry or {}}
    parts = {"data": {"files": files | {"user_parameters": data or {}}}, "entries": {"wind": reader}}
    return {"version": 2, "aliases": {}, "metadata": {}, "user_parameters": catalog or {}, **parts}


def described(default):
    return {"cls": "intake.readers.user_parameters:BaseUserParameter", "default": default}


@pytest.fixture
def entry_of(tmp_path, monkeypatch):
    monkeypatch.setenv("WIND_FOLDER", "winds")
    monkeypatch.delenv("NOT_SET", raising=False)

    def read(catalog):
        (tmp_path / "catalog.yaml").write_text(yaml.safe_dump(catalog))
        return catalog_entry(f"{tmp_path}/catalog.yaml", "wind")

    return read


@pytest.mark.parametrize(
    ("catalog", "path"),
    [
        (format_1("{{ CATALOG_DIR }}/{{ year }}/{{year}}.nc", {"year": {"default": 2020}}), "2020/2020.nc"),
        (format_1("{{ CATALOG_DIR }}{{ month }}.nc", [{"name": "month", "default": 0}]), "0.nc"),
        (format_1("{{ a }}{{ b }}", {"a": {"default": "x"}}, {"a": {"default": "y"}, "b": {"default": "z"}}), "xz"),
        (format_1("{{ env(WIND_FOLDER) }}/{{ env('NOT_SET', 'all') }}.nc"), "winds/all.nc"),
        (format_1("{{ root }}/{date:%Y}.nc", {"root": {"default": "env(WIND_FOLDER)"}}), "winds/{date:%Y}.nc"),
        (format_1("{{ root }}/a.nc", {"root": {"default": "{{ CATALOG_DIR }}/data"}}), "data/a.nc"),
        (format_1("{{ hemisphere }}.nc", {"hemisphere": {"default": "nh"}}), "{hemisphere}.nc"),
        (format_1("{{ hemisphere }}.nc", {"hemisphere": {"default": "Arctic"}}), "Arctic.nc"),
        (format_2("{a}/{b}/{c:02d}.nc", {"a": described("x")}, {"b": "y"}, {"c": described(3)}), "x/y/03.nc"),
        (format_2("{env(WIND_FOLDER)}/{first:%Y%m}.nc", data={"first": "2020-03-01"}), "winds/202003.nc"),
        (format_2("{pole}_{platform}_{date-2}", {"pole": "north", "platform": "F17"}), "{pole}_{platform}_{date-2}"),
    ],
)
def test_parameters_take_their_defaults(catalog, path, entry_of, tmp_path):
    assert entry_of(catalog)["path"] == [f"{tmp_path}/{path}"]


def test_a_parameter_declared_twice_has_the_value_that_intake_gives_it(entry_of, tmp_path):
    catalog = format_2("{CATALOG_DIR}/{a}_{b}.nc", {"a": 1}, {"a": 2, "b": 2}, {"a": described(3), "b": described(3)})
    ours = entry_of(catalog)["path"]
    theirs = intake.open_catalog(f"{tmp_path}/catalog.yaml")["wind"].data.url
    assert ours == [theirs.removeprefix("file://")]


def test_the_public_catalog_leaves_its_fields_to_the_run():
    assert "{hemisphere}_polstere-625_multi-oi_{date-2:%Y%m%d}" in catalog_entry(public_catalog(), "osi-405")["path"][0]
    assert catalog_entry(public_catalog(), "csu-ssmi")["path"][0].endswith("{platform}_D{date:%Y%m%d}_S*.nc")


def test_storage_options_are_filled_in_but_a_password_keeps_its_braces(entry_of):
    options = {"anon": "{open}", "secret": "a{b}c", "client_kwargs": {"region_name": "{env(WIND_FOLDER)}"}}
    found = entry_of(format_2("a.nc", {"open": False}, storage_options=options))["storage_options"]
    assert found == {"anon": False, "secret": "a{b}c", "client_kwargs": {"region_name": "winds"}}
    assert entry_of(format_2("a.zarr", storage_options="{STORAGE_OPTIONS}"))["storage_options"] == {}


@pytest.mark.parametrize(
    ("catalog", "message"),
    [
        (format_1("{{ year }}.nc", {"year": {"type": "int"}}), "no parameter 'year' with a default"),
        (format_2("{year}.nc"), "no parameter 'year' with a default"),
        (format_1("{{ year + 1 }}.nc", {"year": {"default": 2020}}), "only plain parameters"),
        (format_1("{% if a %}b{% endif %}.nc"), "only plain parameters"),
        (format_1("{{ a }}.nc", {"a": {"default": "shell(echo a)"}}), "only plain parameters"),
        (format_1("{{ env(NOT_SET) }}/a.nc"), "NOT_SET, which is not set"),
        (format_2("{year:04d}.nc", {"year": "last"}), "the default of 'year' does not fit"),
        (format_1("{{ years }}.nc", {"years": {"default": [1, 2]}}), "the default of 'years' does not fit"),
        (format_1("a.nc", "year"), "not laid out as intake's are"),
        ({"sources": ["wind"]}, "is not an intake catalog"),
    ],
)
def test_what_cannot_be_filled_in_is_named(catalog, message, entry_of):
    with pytest.raises(ValueError, match=f"catalog.yaml: .*{message}"):
        entry_of(catalog)


def test_a_remote_catalog_cannot_read_the_environment():
    with fsspec.open("memory://templates/catalog.yaml", "w") as file:
        yaml.safe_dump(format_1("{{ env(PATH) }}/a.nc"), file)
    with pytest.raises(ValueError, match="only a local catalog"):
        catalog_entry("memory://templates/catalog.yaml", "wind")
