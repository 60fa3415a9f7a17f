"""What the report adds to the main study at two sizes, drawn and found current."""

import tempfile
from pathlib import Path

from benchmarks.timing import command, show
from sweep.plan.bundled import find_study


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for n in (4096, 262144):
            study, out = Path(name, "s.toml"), Path(name, str(n))
            study.write_text(find_study("sobol_biswas").read_text().replace("262144", str(n)))
            run = ("-m", "sweep.run", study, "--out", out, "--quiet")
            command(*run)
            # The study is finished, so each run after the first only analyses it.
            times = []
            for _ in range(3):
                current, _ = command(*run)
                (out / "report.html").unlink()
                without, _ = command(*run, "--no-report")
                drawn, _ = command(*run)
                times.append((current, without, drawn))
            current, without, drawn = map(min, zip(*times, strict=True))
            size = (out / "report.html").stat().st_size / 1e6
            show(f"the report at n = {n}", f"{drawn - without:.1f} s  {size:.2f} MB", "3 s, 5 MB")
            show("the same when it is current", f"{current - without:.1f} s")
