"""CPU time of a default run, over that of the plain sum on the grid, for swaps and for a desk's book."""

from pathlib import Path

from engines import (
    PATHS,
    compare,
    generate_book,
    generate_desk_book,
    median_run,
    run_benchmark,
    with_settings,
)

TARGET = 1.3


def benchmark(work: Path) -> bool:
    books = {
        "10,000 swaps": generate_book(10_000, 200),
        "Desk book, 1,000 trades": generate_desk_book(1000, 20),
        "Desk book, 10,000 trades": generate_desk_book(10_000, 200),
    }
    met = []
    for name, book in books.items():
        on_grid = with_settings(book, work / book.name, integration="grid")
        default, plain = (median_run(b, work / "run", "--paths", str(PATHS)) for b in (book, on_grid))
        print(
            f"{name}: {default.cpu_s:.1f} CPU s and {default.peak_rss_mb[0]:.0f} MB in the largest process; "
            f"on the grid {plain.cpu_s:.1f} s and {plain.peak_rss_mb[0]:.0f} MB"
        )
        met.append(compare("  Default over grid", default.cpu_s / plain.cpu_s, TARGET, "x"))
    return all(met)


if __name__ == "__main__":
    run_benchmark(benchmark)
