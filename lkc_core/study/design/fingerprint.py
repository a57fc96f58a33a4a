"""Fingerprints of code, since Snakemake does not see edits to imported modules."""

import ast
import hashlib
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

_OURS = "lkc_core"
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_NOT_USERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])


@cache
def fingerprint(*modules: str) -> str:
    """A hash of all of lkc-core that these modules import, at any depth."""
    return _hash(name for name in dependencies(*modules) if _package(name) == _OURS)


def digest_of_code(function: str) -> str:
    """A hash of a user's "module:function", with all of their own code that it imports."""
    module = function.partition(":")[0]
    parents = [module[:dot] for dot, letter in enumerate(module) if letter == "."]
    return _hash(_reached([module, *parents], lambda name: _package(name) != _OURS))


def dependencies(*modules: str) -> set[str]:
    """These modules and all that they import, but for other people's libraries."""
    return _reached(modules, lambda name: True)


def _reached(modules: Iterable[str], is_wanted: Callable[[str], bool]) -> set[str]:
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (name := waiting.pop()) not in seen and is_wanted(name):
            seen.add(name)
            waiting += _imports(name)
    return seen


def _hash(modules: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for name in sorted(modules):
        source = _source(name)
        digest.update((name + (_code(source.read_bytes()) if source else "")).encode())
    return digest.hexdigest()[:16]


@cache
def _code(text: bytes) -> str:
    return ast.unparse(_tree(text))


@cache
def _tree(text: bytes) -> ast.Module:
    """A module's statements, without its comments, docstrings and layout."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # whatever imports it will say so
        return ast.parse(f"text = {text!r}")
    for node in _statements(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_text(statement)]
    return tree


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, but much quicker for staying out of expressions."""
    yield node
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, part, ()):
            yield from _statements(child)


def _is_text(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imports(module: str) -> tuple[str, ...]:
    if _package(module) == _OURS:
        return _our_imports(module)
    followed = (_package(module), _OURS)
    return tuple(
        name
        for name, file in _imported_files(module).items()
        if _package(name) in followed or is_users_file(file)
    )


@cache
def _our_imports(module: str) -> tuple[str, ...]:
    return tuple(_imported_files(module, _OURS))


def _imported_files(module: str, package: str | None = None) -> dict[str, Path]:
    """The modules that one imports, from any package or from one."""
    if (source := _source(module)) is None:
        return {}
    parent = module if source.name == "__init__.py" else module.rpartition(".")[0]
    names = _named_imports(source.read_bytes(), parent)
    if (stub := source.with_name("__init__.pyi")).exists() and source.name == "__init__.py":
        names |= _named_imports(stub.read_bytes(), parent)  # which may be loaded lazily
    return {x: file for x in names if package in (None, _package(x)) and (file := _source(x))}


@cache
def _named_imports(text: bytes, parent: str) -> frozenset[str]:
    """All that may be a module, since `from a import b` does not say what b is."""
    names = []
    for node in _statements(_tree(text)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (parent or not node.level):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), parent)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return frozenset(names)


def _package(module: str) -> str:
    return module.partition(".")[0]


def is_users_file(file: Path) -> bool:
    """Whether it is none of Python's, an installed library's or ours."""
    is_installed = bool(_LIBRARY_FOLDERS & set(file.parts))
    return not is_installed and not any(map(file.is_relative_to, _NOT_USERS))


def _source(module: str) -> Path | None:
    """A module's file, found without importing it."""
    package, *inner = module.split(".")
    try:
        spec = find_spec(package)
    except ValueError:  # such as __main__
        spec = None
    if spec is None:
        return None
    files = [Path(spec.origin)] if spec.origin and not inner else []
    for folder in spec.submodule_search_locations or [] if inner else []:
        stem = Path(folder).joinpath(*inner)
        files += [stem.with_suffix(".py"), stem / "__init__.py"]
    return next((file for file in files if file.suffix == ".py" and file.is_file()), None)
