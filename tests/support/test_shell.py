import shlex
import sys

import pytest

from npvopt.support.shell import command_line


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\études\pump-1.toml", r"C:\études\pump-1.toml"),
        (r"C:\My studies\it's.toml", '"C:\\My studies\\it\'s.toml"'),
        ("R&D(1),2.toml", '"R&D(1),2.toml"'),
        ("my runs\\", '"my runs\\\\"'),
        ('parts.6" pipe.price=1:2', '"parts.6"" pipe.price=1:2"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_the_systems_shell(monkeypatch, word, written):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["npvopt", word]) == f"npvopt {written}"
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(command_line(["npvopt", word])) == ["npvopt", word]
