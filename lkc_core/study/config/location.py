"""Where the workflow and its configs are."""

from pathlib import Path

from lkc_core.errors import InputError


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parents[2]
    return package / "_study" if (package / "_study" / "Snakefile").exists() else package.parent


def default_configs() -> list[Path]:
    """The laptop study's config, and over it the working folder's own if there is one."""
    files = [workflow_folder() / "config" / "config.yaml", Path("config/config.yaml").resolve()]
    return [utf8_file(file) for file in dict.fromkeys(files) if file.exists()]


def utf8_file(path: Path) -> Path:
    """The path, if Snakemake can decode the file; it would crash on another encoding."""
    try:
        path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again with that encoding.") from None
    return path
