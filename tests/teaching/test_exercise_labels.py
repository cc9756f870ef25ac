"""Labels in words, the numbered labels that they replaced, and a user's own."""

import shutil
from pathlib import Path

import pytest

from dgkit.teaching.exercises import Value, catalogue, check, define, hint


@pytest.fixture(autouse=True)
def sample_lesson(tmp_path, monkeypatch):
    (folder := tmp_path / "notebooks/source").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "course/sample/99_checks.py", folder)
    monkeypatch.setattr(catalogue, "shipped", lambda: tmp_path)
    monkeypatch.setattr(catalogue, "_defined", {})
    catalogue._checks.cache_clear()
    yield
    catalogue._checks.cache_clear()


def test_present_former_and_retired_labels_all_work():
    assert repr(check("sample-choice", "b")) == '✓ Exercise "sample-choice": right.'
    assert repr(check("99.1", "b")) == "✓ Exercise 99.1: right."
    assert hint("99.1").text == hint("sample-choice").text
    assert check("99.2", 1)


def test_a_users_label_in_words_is_used_before_a_lessons():
    define("sample-choice", Value(7, hint="Count."))
    assert check("sample-choice", 7) and not check("sample-choice", "b")
    assert check("99.1", "b")


def test_a_misspelt_label_gets_the_nearest():
    with pytest.raises(ValueError, match="Try one of sample-choice"):
        check("sample_choice", "b")
    with pytest.raises(ValueError, match="no exercise 'a'"):
        check("a", "b")  # a key of the checks' file, but no label
