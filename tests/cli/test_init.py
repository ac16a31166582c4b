import sys

from tests.windows import refuse_open_files


def test_the_next_commands_can_be_pasted_on_windows(cli, tmp_path, monkeypatch):
    path = tmp_path / "a folder with a name so long that it would be wrapped" / "my study.toml"
    cli("init", path)
    monkeypatch.setattr(sys, "platform", "win32")
    assert f'npvopt check "{path}"' in cli("init", path, "--overwrite").out.splitlines()


def test_a_study_that_is_open_is_left_whole(cli, tmp_path, monkeypatch):
    refuse_open_files(monkeypatch)
    path = tmp_path / "study.xlsx"
    path.write_text("mine")
    with path.open() as _excel:
        outcome = cli("init", path, "--overwrite")
    assert outcome.code == 2 and f"{path}: " in outcome.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
