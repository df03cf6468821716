import os
import shutil
from datetime import date

import pytest

import drift_cloud
from drift_cloud.files.listing import Lister, expand
from drift_cloud.files.locations import Location
from drift_cloud.files.text import read_yaml
from drift_cloud.pipeline.run_file import load_run_file
from tests.helpers import computed, edit_run_file

TEXT = "hemisphere: nh\nstart: 2020-01-01\nend: 2020-01-03\ninputs:\n  era5: données météo/*.nc\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").replace("o/*", "o\\*").encode(),
        TEXT.replace("nh", "North").replace("2020-01-01", "'2020-1-1'").replace("2020-01-03", "20200103").encode(),
        (TEXT.replace("nh", "NH") + "drift:\n").encode(),
    ],
)
def test_run_files_as_people_save_and_type_them(content, tmp_path):
    (tmp_path / "run.yaml").write_bytes(content)
    run = load_run_file(tmp_path / "run.yaml")
    assert (run.hemisphere, run.start, run.end) == ("nh", date(2020, 1, 1), date(2020, 1, 3))
    assert run.inputs.era5.path == (f"{tmp_path}/données météo/*.nc",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("hemisphere", "hemisfere"), "unknown key 'hemisfere'. Did you mean 'hemisphere'"),
        (TEXT + "drift: {maximum_sped_m_s: 1}", "Did you mean 'maximum_speed_m_s'"),
        (TEXT + "  imagery: {ssmi-f13: {path: a, chanels: [37H]}}", "Did you mean 'channels'"),
        (TEXT + "stages: [marge]", "Did you mean 'merge'"),
        (TEXT + "start: 2020-01-02", "line 6: 'start' is given twice"),
        (TEXT.replace("2020-01-01", "01/02/2020"), "year first"),
        (TEXT.replace("2020-01-01", "2020-02-30"), "not a date"),
        (TEXT.replace("2020-01-03", "9999-01-01"), "outside the years"),
        (TEXT.replace("2020-01-03", "2019-01-01"), "before start"),
        (TEXT + "  imagery: {../../escape: a}", "cannot name a source"),
        (TEXT + "comment: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        (TEXT + "  concentration: {entry: osi-450}", "Did you mean 'osi-450-a'"),
        ("- a list", "mapping"),
        (TEXT + "comment: !!bool perhaps", "is not YAML"),
        (TEXT + "comment: !!map [a]", "is not YAML"),
        (TEXT + r'comment: "\UFFFFFFFF"', "is not YAML"),
        (TEXT + "a[1]: 2", r"unknown key 'a\[1\]'"),
        (TEXT + "int: 2", "unknown key 'int'"),
        (TEXT + r'record_start: "\ud800"', "line 6: has an escape that stands for no letter"),
        (TEXT + r'output: "D:\0ice"', "Put a Windows path in single quotes"),
        (TEXT + "  drift: {path: ${HOME}/a}", "line 6: .*put a path with braces in quotes"),
        (TEXT + "fusion: {exclude: &a [*a, *a]}", "anchors .* hold themselves"),
    ],
)
def test_mistakes_get_one_clear_message(text, message, tmp_path):
    (tmp_path / "run.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"run.yaml: .*{message}"):
        load_run_file(tmp_path / "run.yaml")


def test_home_is_expanded():
    run = load_run_file({"hemisphere": "sh", "start": "2020-01-01", "end": "latest", "inputs": {"era5": "~/era5"}})
    assert run.inputs.era5.path == (os.path.expanduser("~/era5"),)


def copy_as(folder, pattern, name):
    source = sorted(folder.glob(pattern))[0]
    shutil.copy(source, source.with_name(name(source.name)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run, folder: run["inputs"].update(era5="nothing/*.nc"), "no file matches"),
        (lambda run, folder: run["inputs"].update(era5="nothing/{date:%Y}/*.nc"), "no file matches"),
        (
            lambda run, folder: run["inputs"]["imagery"].update(
                {"ssmis-f18": {"path": "ssmis-f18/*", "channels": ["85H", "85V"]}}
            ),
            "has no channel 85H",
        ),
        (lambda run, folder: run["inputs"]["imagery"].update({"ssmis-f17": "ssmis-f18/*"}), "is from ssmis-f18"),
        (lambda run, folder: run["inputs"]["imagery"].update({"amsr2": "amsr2-gw1/*"}), "Did you mean 'amsr2-gw1'"),
        (lambda run, folder: run["inputs"]["imagery"].update({"amsr2-gw1": "concentration/*"}), "no brightness temp"),
        (lambda run, folder: run.update(hemisphere="sh"), "other hemisphere"),
        (lambda run, folder: run.update(stages=["merge"]), "needs the stage drift"),
        (lambda run, folder: copy_as(folder, "amsr2-gw1/*", lambda name: name.replace("RTBR", "BTBR")), "another form"),
        (lambda run, folder: copy_as(folder, "concentration/*", lambda name: name.replace("cdr", "icdr")), "keep one"),
    ],
)
def test_bad_requests_stop_before_any_write(change, message, winter_inputs, client, tmp_path):
    folder = shutil.copytree(winter_inputs.parent, tmp_path / "inputs", copy_function=os.symlink)
    (folder / "run.yaml").unlink()
    shutil.copy(winter_inputs, folder)
    edit_run_file(folder / "run.yaml", lambda run: change(run, folder))
    with pytest.raises(ValueError, match=message):
        drift_cloud.run(folder / "run.yaml", client, output=tmp_path / "output")
    assert not (tmp_path / "output").exists()


def test_a_dry_run_writes_nothing(wind_run):
    assert computed(drift_cloud.run(wind_run, dry_run=True)) == {"wind": {"to compute": 10}}
    assert not os.path.exists(wind_run["output"])


def test_globs_date_fields_and_awkward_folder_names(tmp_path):
    root = tmp_path / "my [data] 100%"
    for name in ("2020/01/a_20200131.nc", "2020/02/a_20200201.nc", "2020/02/a_20200202.nc", "2020/02/.hidden.nc"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()

    def names(pattern):
        return [
            file.name[2:10]
            for file in Lister({}).files(expand(f"{root}/{pattern}", "nh", [date(2020, 1, 31), date(2020, 2, 1)]))
        ]

    assert names("{date:%Y/%m}/*_{date:%Y%m%d}.nc") == ["20200131", "20200201"]
    assert names("**/*.nc") == names("2020") == names("*/0[12]/a*") == ["20200131", "20200201", "20200202"]


@pytest.mark.parametrize(
    ("content", "notes"),
    [
        (TEXT.encode(), 0),
        (TEXT.encode("utf-16"), 0),
        (TEXT.encode("cp1252"), 1),
        (TEXT.encode().replace(b"\xc3\xa9", b"\xe9", 1), 1),
    ],
    ids=["utf-8", "utf-16", "cp1252", "one stray byte"],
)
def test_a_guessed_encoding_is_noted(content, notes, tmp_path, caplog):
    (tmp_path / "run.yaml").write_bytes(content)
    assert load_run_file(tmp_path / "run.yaml").inputs.era5.path == (f"{tmp_path}/données météo/*.nc",)
    assert caplog.text.count("run.yaml: is not UTF-8") == notes


@pytest.mark.parametrize(
    ("typed", "pasted"),
    [
        (" ", "\u00a0"),
        (" ", "\u202f"),
        (": ", ":\u00a0 "),
        (": ", "\u00a0:\u3000"),
        ("\n", "\u200b\n\ufeff"),
        ("\n", "\u00a0# a remark\n\u00a0\n"),
        ("hemisphere", "hemi\u00adsphere"),
        ("2020", "\u200e20\u206020"),
        ("/", "/\u200b"),
        ("é", "e\u0301"),
        ("nh", "\u201cnh\u201d"),
    ],
)
def test_a_run_file_pasted_from_a_web_page_means_what_it_shows(typed, pasted, tmp_path):
    (tmp_path / "typed.yaml").write_text(TEXT, "utf-8")
    (tmp_path / "pasted.yaml").write_text(TEXT.replace(typed, pasted), "utf-8")
    assert load_run_file(tmp_path / "pasted.yaml") == load_run_file(tmp_path / "typed.yaml")


@pytest.mark.parametrize(
    ("written", "meant"),
    [("on\u00a0disk", "on\u00a0disk"), (r'"by\u00a0escape"', "by\u00a0escape"), ("海氷\u3000記録", "海氷\u3000記録")],
)
def test_an_odd_space_that_is_meant_stays(written, meant, tmp_path):
    (tmp_path / "on\u00a0disk").mkdir()
    (tmp_path / "run.yaml").write_text(f"{TEXT}output: {written}", "utf-8")
    assert load_run_file(tmp_path / "run.yaml").output == f"{tmp_path}/{meant}"


def test_a_misshapen_cluster_is_named_though_a_flag_overrides_it(tmp_path):
    (tmp_path / "run.yaml").write_text(TEXT + "cluster: 4", "utf-8")
    with pytest.raises(ValueError, match=r"run.yaml: cluster: should be"):
        load_run_file(tmp_path / "run.yaml", cluster="local")


def loaded(folder, more, **overrides):
    (folder / "run.yaml").write_text(TEXT + more, "utf-8")
    return load_run_file(folder / "run.yaml", **overrides)


@pytest.fixture
def variables(monkeypatch, tmp_path):
    values = {"HOME": f"{tmp_path}/me", "BUCKET": "ice", "ROOT": "s3://ice", "API_TOKEN": "hunter2", "EMPTY": ""}
    for name, value in {**values, "value": "other", "PASSIVE": str(tmp_path)}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("UNSET", raising=False)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("$HOME/{date:%Y/%m}/*.nc", "HERE/me/{date:%Y/%m}/*.nc"),
        ("${HOME}_old/$BUCKET.nc", "HERE/me_old/ice.nc"),
        ("$PASSIVE/a", "HERE/a"),
        ("$ROOT/a", "s3://ice/a"),
        ("s3://$BUCKET/${BUCKET}/a", "s3://ice/ice/a"),
        ("https://me:${API_TOKEN}@host.invalid/a", "https://me:hunter2@host.invalid/a"),
        ("https://me:pa$UNSET@host.invalid/a(1)/$value", "https://me:pa$UNSET@host.invalid/a(1)/$value"),
        ("c$/${date:%Y}/$1_${pole}", "HERE/c$/${date:%Y}/$1_${pole}"),
        ("a$UNSET/new/{date}.nc", "HERE/a$UNSET/new/{date}.nc"),
        ("{date:%Y/%m}/b$UNSET_{date:%d}.nc", "HERE/{date:%Y/%m}/b$UNSET_{date:%d}.nc"),
        ("$HOME/stray/*.nc", "HERE/$HOME/stray/*.nc"),
    ],
)
def test_variables_are_filled_in_and_a_dollar_that_is_meant_stays(written, meant, variables, tmp_path):
    for name in ("a$UNSET", "2020/01/b$UNSET_01.nc", "$HOME/stray/a.nc"):
        (tmp_path / name).mkdir(parents=True)
    assert loaded(tmp_path, f"  drift: '{written}'").inputs.drift.path == (meant.replace("HERE", str(tmp_path)),)


def test_every_path_takes_variables_but_a_catalogs_and_a_flags(variables, tmp_path):
    (home := tmp_path / "me").mkdir()
    (home / "catalog.yaml").write_text("sources: {a: {args: {urlpath: 'https://$BUCKET/a'}}}")
    (home / "table.yaml").write_text("nh: {amsr: {30: 1.5}}")
    (home / "area.yaml").write_text("a: {projection: 'EPSG:6931', shape: [2, 2], area_extent: [0, 0, 5e4, 5e4]}")
    more = "  drift: {catalog: $HOME/catalog.yaml, entry: a}\n  concentration: {path: [$HOME/a, ~/b]}\n"
    more += "output: $HOME/out\ncache: ${HOME}/cache\nuncertainty: $HOME/table.yaml\nfusion: {grid: $HOME/area.yaml}"
    run = loaded(tmp_path, more)
    assert (run.output, run.cache) == (f"{home}/out", f"{home}/cache")
    assert run.inputs.concentration.path == (f"{home}/a", f"{home}/b")
    assert run.inputs.drift.path == ("https://$BUCKET/a",)
    assert (run.uncertainty["nh"]["amsr"][30], run.fusion.grid.x_step) == (1.5, 25)
    assert loaded(tmp_path, "output: $UNSET", output="/a$UNSET").output == "/a$UNSET"


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("output: $UNSET/out", "output: needs the environment variable UNSET"),
        ("  drift: s3://ice/${EMPTY}/a", "inputs.drift: needs the environment variable EMPTY"),
        ("output: ${UNSET:-hunter2}/out", "no default"),
        ("  drift: https://host.invalid/${API_TOKEN}/a", "API_TOKEN may be a secret"),
        ("cache: $ROOT", "should be a local folder"),
    ],
)
def test_a_variable_that_cannot_serve_is_named_without_its_value(more, message, variables, tmp_path):
    with pytest.raises(ValueError, match=f"run.yaml: .*{message}") as caught:
        loaded(tmp_path, more)
    assert "hunter2" not in str(caught.value)


def test_a_remote_run_file_gets_no_variable(variables, tmp_path):
    Location(url := f"memory://{tmp_path}/run.yaml").write_bytes(f"{TEXT}output: s3://ice/${{HOME}}".encode())
    with pytest.raises(ValueError, match="only a local run file"):
        load_run_file(url)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("fusion: {thickness: {a: {path: x, uncertainty: 0,1}}}", "fusion.thickness.a.uncertainty: has a comma"),
        ("fusion:\n thickness:\n  a:\n   path: x\n   uncertainty: 0,1", "fusion.thickness.a.uncertainty: has a comma"),
        ("uncertainty: {nh: {amsr: {30: 1,7, 20: 3.3}}}", "uncertainty.nh.amsr.30: has a comma"),
        ("uncertainty: 0,1", "uncertainty: here it is a table.*decimal comma"),
        ("merge: {spacing_km: 37,5}", "merge.spacing_km: has a comma"),
        ("cluster: {workers: 1,000,000}", "cluster.workers: has a comma[^:]*$"),
        ("age: {mesh_spacing_km: 25 km}", "age.mesh_spacing_km: should be a number alone"),
        ("masks: {extent_concentration: 15 %}", "masks.extent_concentration: should be a number alone"),
        ("cluster: {wait_seconds: 1:30}", "cluster.wait_seconds: should be a valid number"),
        ("age: {coast_screen_km: on}", "age.coast_screen_km: should be a number, not yes"),
        ("type: {months: [yes]}", "type.months.0: should be a number, not yes"),
        ("  concentration: {path: a, variable: no}", "inputs.concentration.variable: .*put it in quotes"),
        ("merge: {sources: {buoys: a, Buoys: b}}", "merge.sources: a name is given twice"),
    ],
)
def test_what_yaml_would_give_another_meaning_is_explained(more, message, tmp_path):
    with pytest.raises(ValueError, match=f"run.yaml: {message}"):
        loaded(tmp_path, more)


def test_numbers_and_names_mean_what_they_show(tmp_path):
    more = "chunk_days: 010\ntype: {months: [01,09,012]}\nmerge: {alpha: 1e-3, sources: {no: a}}\n"
    run = loaded(tmp_path, more + "uncertainty: {nh: {amsr: {30: 1,20: 3}}}\nstorage_options: {pin: 0123, anon: no}")
    assert (run.chunk_days, list(run.type.months), run.merge.alpha) == (10, [1, 9, 12], 0.001)
    assert (list(run.merge.sources), run.uncertainty["nh"]["amsr"]) == (["no"], {30: 1, 20: 3})
    assert run.storage_options == {"pin": "0123", "anon": False}


def test_a_kubernetes_file_mode_stays_octal(tmp_path):
    (tmp_path / "pod.yaml").write_text("secret: {defaultMode: 0400, mode: '0400'}")
    assert read_yaml(Location(str(tmp_path / "pod.yaml"))) == {"secret": {"defaultMode": 256, "mode": "0400"}}
