"""The command line: help, mistakes, and the list of rules."""

import re
import sys

import pytest

from support import paths, process

RUN = ("run", "--tal", "absent.tal", "--repository", ".")


def validator(*arguments, **options):
    return process.run(paths.RPKI_VALIDATOR, *arguments, **options)


def test_version():
    assert re.fullmatch(r"rpki-validator \d+\.\d+\.\d+\n", validator("--version").stdout)


@pytest.mark.parametrize("command", ["run", "serve", "validity", "check", "show", "rules"])
def test_help_has_an_example(command):
    text = validator(command, "--help").stdout

    assert f"Example: rpki-validator {command} " in text
    assert text == validator("help", command).stdout
    assert f"\n  {command} " in validator("--help").stdout


@pytest.mark.parametrize("arguments, advice", [
    ((), "a command is needed"),
    (("rnu",), "did you mean 'run'?"),
    (("validate",), "there is no command 'validate'"),
    (("run",), "give --tal FILE|DIR or --ta FILE"),
    (("run", "--tal", "x"), "give --repository DIR"),
    (("run", "--tal"), "--tal needs FILE|DIR"),
    (("run", "--repostory", "x"), "did you mean --repository?"),
    (("run", "-x"), "there is no option -x"),
    (("show",), "'show' needs a FILE"),
    (("show", "--strict", "x"), "'show' does not take --strict"),
    ((*RUN, "extra"), "'extra' is one argument too many"),
    ((*RUN, "--repository", "other"), "--repository is given twice"),
    ((*RUN, "--output", ""), "--output needs FILE"),
    ((*RUN, "--format", "xml"), "csv, json, bird or openbgpd"),
    ((*RUN, "--profile", "new"), "rfc or draft"),
    ((*RUN, "--time", "yesterday"), "such as 2026-01-31T12:00:00Z"),
    ((*RUN, "--jobs", "0"), "a number from 1 to"),
    ((*RUN, "--max-depth", "-1"), "a number from 0 to"),
    ((*RUN, "--sync-timeout", "soon"), "such as 90s"),
    ((*RUN, "--sync-max-size", "G"), "such as 500M"),
    ((*RUN, "--allow", "crl.stal"), "did you mean crl.stale?"),
    ((*RUN, "--allow", "everything"), "'rpki-validator rules' lists them"),
    ((*RUN, "--allow", "path.revoked"), "cannot make path.revoked a warning"),
    ((*RUN, "--profile", "draft", "--cache", "x"), "leave one out"),
])
def test_a_mistake_says_what_to_type(arguments, advice):
    result = validator(*arguments, status=2)

    assert advice in result.stderr and "Usage: rpki-validator" in result.stderr
    assert not result.stdout


def test_a_missing_mirror_is_named(tree, anchor):
    tree.publish()
    result = validator("run", "--tal", tree.tal(anchor), "--repository", tree.directory / "absent",
                       status=2)

    assert "absent: No such file or directory" in result.stderr


def test_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        validator("rules", stdout=full, capture_output=False, status=2)


def test_rules_are_listed_with_levels_and_citations():
    assert re.search(r"^cms\.signing-time +error +off +.* \(RFC 9589 section 4\)$",
                     validator("rules").stdout, re.MULTILINE)


def test_the_manual_lists_the_current_rules():
    page = process.run(sys.executable, paths.ROOT / "build" / "rules_page.py", paths.RPKI_VALIDATOR)

    assert (paths.ROOT / "docs" / "rules.md").read_text() == page.stdout, "run `make rules-page`"
