import pickle
import resource
import shutil
import signal

import pytest

from dwell.corpus.files import keys_for
from dwell.errors import DwellError, InputError, first_few, fit_to_print
from dwell.io.annotations.timed import file_name
from dwell.io.files.atomic import atomic_files, atomic_folder, write_lines
from dwell.io.files.ownership import files_under
from dwell.io.files.tables import write_tsv
from support.files import ROOT, python, write


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    with pytest.raises(ZeroDivisionError):
        write_lines(write(tmp_path / "a", "old"), (str(1 / n) for n in (1, 0)))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_only_dwells_own_unedited_file_is_replaced(tmp_path):
    for text in ("first", "second"):
        write_lines(tmp_path / "ours", [text])
    for name in ("ours", "theirs"):
        with pytest.raises(DwellError, match=f"{name}: not written by Dwell, or edited since"):
            write_lines(write(tmp_path / name, "secund\n"), ["new"])
        assert (tmp_path / name).read_text() == "secund\n"


@pytest.mark.parametrize("name", ["lexiconp.txt", "notes/mine.txt"])
def test_a_stage_keeps_what_was_edited_or_added_in_its_folder_unless_told(tmp_path, name):
    command = [ROOT / "steps/prepare_lang.py", write(tmp_path / "lexicon", "w a\n"), tmp_path / "lang"]
    python(*command)
    python(*command)
    mine = write(tmp_path / "lang" / name, "my work")
    assert name in python(*command, check=False).stderr
    assert mine.read_text() == "my work"
    python(*command, "--overwrite")
    assert not mine.exists() or mine.read_text() != "my work"


def test_a_users_folder_is_never_replaced(tmp_path):
    write(tmp_path / "mine" / "notes", "keep")
    with pytest.raises(InputError, match="not made by Dwell"), atomic_folder(tmp_path / "mine"):
        pass
    assert (tmp_path / "mine" / "notes").read_text() == "keep"


def test_a_write_that_runs_out_of_room_is_explained_and_leaves_nothing(tmp_path):
    lexicon = write(tmp_path / "lexicon.txt", "".join(f"w{n} a b\n" for n in range(5000)))
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))  # noqa: E731
    done = python(ROOT / "steps/prepare_lang.py", lexicon, tmp_path / "out" / "lang", check=False, preexec_fn=limit)
    assert done.returncode == 1
    assert "out/lang: File too large" in done.stderr
    assert not list((tmp_path / "out").iterdir())


def test_an_unwritable_place_is_explained(tmp_path):
    done = python(
        ROOT / "steps/prepare_lang.py", lexicon := write(tmp_path / "l", "w a\n"), lexicon / "lang", check=False
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: {lexicon}")


def test_ids_stay_text_in_file_names_and_tables(tmp_path):
    keys = ["../x", "..", "a/b", "a%2Fb", "$(x)", '"', "=1", "-rf", "长" * 200, "长" * 201]
    names = list(map(file_name, keys))
    assert len(set(names)) == len(keys)
    assert not any("/" in name or name[0] in ".-=" or len(name.encode()) > 200 for name in names)
    write_tsv(tmp_path / "t", ["a", "b"], [["=cmd()", -1.5], ["x\ty\nz", None]])
    assert (tmp_path / "t").read_text() == "a\tb\n'=cmd()\t-1.5\nx y z\t\n"


def test_files_with_one_name_get_different_ids(tmp_path):
    assert keys_for([tmp_path / "a/x.wav", tmp_path / "b/x.wav", tmp_path / "my talk.wav"]) == [
        "a-x.wav",
        "b-x.wav",
        "my_talk",
    ]


@pytest.mark.parametrize("name", ["._words.txt", "Thumbs.db", "desktop.ini", ".nfs0000a1", "a.txt:Zone.Identifier"])
def test_litter_does_not_keep_a_folder_from_being_replaced(tmp_path, name):
    for text in ("first", "second"):
        with atomic_folder(tmp_path / "out") as folder:
            write_lines(folder / "words.txt", [text])
        write(tmp_path / "out" / name, "litter")
    assert (tmp_path / "out/words.txt").read_text() == "second\n"


@pytest.mark.parametrize("stump", ["0123abc", "0123456789abcdef01234567 nam"])
def test_a_torn_record_does_no_harm(tmp_path, stump):
    write(tmp_path / ".dwell-written", stump)
    python(
        "-c", "import pathlib, dwell.io.files.atomic as a; a.write_lines(pathlib.Path('a'), ['first'])", cwd=tmp_path
    )
    write_lines(tmp_path / "a", ["second"])
    assert (tmp_path / "a").read_text() == "second\n"


def write_three(folder, text):
    with atomic_files(folder, outdated=[folder / "gone"]) as partial:
        for name in ("a", "b", "sub/c"):
            write_lines(partial / name, [text])


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in files_under(folder)}


def test_files_join_a_folder_together_and_leftovers_are_cleared(tmp_path):
    write_lines(tmp_path / "gone", ["an earlier run's"])
    leftovers = [write(tmp_path / name, "x") for name in (".files.partial-1/a", "sub/.other.partial-77")]
    write(tmp_path / "mine", "mine")
    write_three(tmp_path, "old")
    before = contents(tmp_path)
    assert before == {"a": "old\n", "b": "old\n", "mine": "mine", "sub/c": "old\n"}
    assert not any(path.exists() for path in leftovers)
    with pytest.raises(KeyboardInterrupt), atomic_files(tmp_path) as partial:
        write_lines(partial / "a", ["new"])
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


def test_an_interrupt_waits_until_all_the_files_are_in_place(tmp_path, monkeypatch):
    write_three(tmp_path, "old")
    move = shutil.move
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(shutil, "move", lambda *paths: (move(*paths), signal.raise_signal(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        write_three(tmp_path, "new")
    signal.signal(signal.SIGINT, handler)
    assert set(contents(tmp_path).values()) == {"new\n"}


def test_a_folder_that_was_cut_off_among_its_moves_says_so_until_it_is_whole(tmp_path, monkeypatch):
    write_three(tmp_path, "old")
    move = shutil.move
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(shutil, "move", lambda *paths: (move(*paths), 1 / 0))
        write_three(tmp_path, "new")
    assert "some are old" in contents(tmp_path)["UNFINISHED.txt"]
    write_three(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(("a", "b", "sub/c"), "new\n")


def test_messages_are_short_and_errors_survive_pickling():
    assert len(first_few(["x" * 200_000, *map(str, range(10_000))])) < 150
    assert len(fit_to_print("a " + "x" * 200_000)) < 1100
    assert fit_to_print("a\x1b[2Jb\nc") == "a?[2Jb\nc"
    assert str(pickle.loads(pickle.dumps(InputError("f", 3, "cause", "Remedy")))) == "f:3: cause. Remedy."
