"""The products as `make install` leaves them."""

import pytest

from support import paths, process


@pytest.fixture(scope="session")
def make():
    """Runs make in the checkout, taking the products under test as they are."""
    def run(*arguments):
        products = [f"--old-file={path}" for path in
                    (paths.RPKI_CA, paths.RPKI_VALIDATOR, paths.MODULE)]
        return process.run("make", "-C", paths.ROOT, f"OUT={paths.OUT}", *products, *arguments,
                           env={"MAKEFLAGS": ""})

    return run


@pytest.fixture(scope="session")
def prefix(make, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    make("install", f"PREFIX={folder}", f"MODULEDIR={folder}/modules")
    return folder
