"""A digest of the code that a stage can run: the definitions that its script reaches by name, at any depth.

Comments, docstrings, layout and the rest of each module are left out, since they cannot change what the stage writes.
"""

import ast
import functools
import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from dwell.compiled.cache import read_cached, write_cached
from dwell.plugins import plugin_files
from dwell.resources import PACKAGE, ROOT
from dwell.workflow.fingerprints import file_digest

_DATA_FILE = re.compile(r"ROOT / 'data' / '([\w.]+)'")
_ON_IMPORT = ""  # In place of a name, for all other statements. They count wherever the module is used.
_EVERYTHING = "*"
Definition = tuple[Path, str]  # A file, and a name at its top level.


def _file_of(module: str) -> Path:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


def _imported(node: ast.AST) -> Iterator[tuple[str, Definition]]:
    """The library's definitions that a statement imports, each with its name there."""
    if isinstance(node, ast.Import):
        for alias in (alias for alias in node.names if alias.name.startswith("dwell.")):
            yield alias.asname or "dwell", (_file_of(alias.name), _EVERYTHING)
    elif isinstance(node, ast.ImportFrom) and node.module and node.module.split(".")[0] == "dwell":
        for alias in node.names:
            submodule = _file_of(f"{node.module}.{alias.name}")
            target = (submodule, _EVERYTHING) if submodule.exists() else (_file_of(node.module), alias.name)
            yield alias.asname or alias.name, target


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
        return [statement.target.id]
    if isinstance(statement, ast.Assign):
        return [target.id if isinstance(target, ast.Name) else _ON_IMPORT for target in statement.targets]
    return [_ON_IMPORT]


class _Stripper(ast.NodeTransformer):
    """Takes out what never runs. It keeps the imports apart, so that only the names that are used count."""

    def __init__(self) -> None:
        self.imports: dict[str, list[Definition]] = defaultdict(list)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.AST | None:
        imported = list(_imported(node))
        for name, target in imported:
            self.imports[name].append(target)
        return None if imported else node

    visit_ImportFrom = visit_Import


class _Module:
    def __init__(self, file: Path) -> None:
        stripper = _Stripper()
        self.statements: dict[str, list[ast.stmt]] = defaultdict(list)
        for statement in stripper.visit(ast.parse(file.read_bytes())).body:
            for name in _defined(statement):
                self.statements[name].append(statement)
        self.imports = stripper.imports


_module = functools.cache(_Module)


@functools.cache
def _described(file: Path, name: str) -> tuple[str, list[Definition]]:
    """A definition's code, and the definitions that it names."""
    module = _module(file)
    if name == _EVERYTHING:
        return "", [(file, each) for each in (*module.statements, *module.imports)]
    statements = module.statements.get(name, [])
    names = [node.id for statement in statements for node in ast.walk(statement) if isinstance(node, ast.Name)]
    used = [(file, each) for each in (_ON_IMPORT, *names) if each in module.statements or each in module.imports]
    imported = module.imports.get(name, [])
    sources = [f"{name} is {original} of {source.relative_to(PACKAGE)}" for source, original in imported]
    return "\n".join([*map(ast.unparse, statements), *sources]), [*imported, *used]


def reached_from(files: Sequence[Path], but: Sequence[Definition] = ()) -> list[Definition]:
    reached = [(file, _EVERYTHING) for file in files]
    seen = {*reached, *but}
    for definition in reached:  # The list grows meanwhile.
        new = [used for used in dict.fromkeys(_described(*definition)[1]) if used not in seen]
        seen.update(new)
        reached += new
    return reached


def _digest(script: Path, but: Sequence[Definition]) -> str:
    reached = reached_from([script], but)
    if plugin_files() and any(file == PACKAGE / "plugins.py" for file, _ in reached):
        reached = reached_from([script, *plugin_files()], but)
    code = "\n".join(sorted(filter(None, (_described(*definition)[0] for definition in reached))))
    tables = "".join(file_digest(ROOT / "data" / name) for name in _DATA_FILE.findall(code))
    return hashlib.sha256(f"{code}{tables}".encode()).hexdigest()[:16]


@functools.cache
def _digest_of_all_files() -> str:
    files = [*sorted(PACKAGE.rglob("*.py")), *sorted((ROOT / "data").glob("*.txt")), *plugin_files()]
    return "".join(map(file_digest, files))


@functools.cache
def code_digest(script: Path, but: tuple[Definition, ...] = ()) -> str:
    """`but` for definitions that are known not to run. Parsing takes seconds, so it is kept until a file changes."""
    inputs = [file_digest(script), _digest_of_all_files(), *(name for _, name in but)]
    name = f"code-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]}"
    if (digest := read_cached(name)) is None:
        write_cached(name, digest := _digest(script, but).encode())
    return digest.decode()
