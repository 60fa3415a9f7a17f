"""Finding a study file, among the user's or the bundled ones."""

from pathlib import Path

from kernels.errors import InputError, shorten, suggest


def bundled_studies() -> dict[str, Path]:
    """They lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "studies" if (package / "studies").is_dir() else package.parent / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_study(name: str) -> Path:
    bundled = bundled_studies()
    try:
        for path in (Path(name), Path(f"{name}.toml")):
            if path.is_file():
                return path
    except (OSError, ValueError):
        pass
    if name in bundled:
        return bundled[name]
    # Not above, since the command line imports this file before anything heavy.
    from kernels.formats.model_file import built_in_models

    if name in built_in_models():
        fix = f"see it with `sweep model {name}`, or begin a study: `sweep new NAME --from {name}`"
        raise InputError(f"'{name}' is a built-in model, not a study", fix)
    fix = "check the path" if Path(name).parent != Path() else suggest(Path(name).stem, bundled)
    raise InputError(f"there is no study file or bundled study '{shorten(name, 200)}'", fix)
