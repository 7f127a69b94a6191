"""Mocks and profiles, each against the same command without its flag. It needs no data.

OMP_NUM_THREADS=1 python benchmarks/mocks.py
"""

import statistics

from timing import print_machine, print_ratio, whole_command

WAVE = "--models lcdm w=-1+A*cos(k*log(1+z)) --prior A=-1,1 k=0,30"
COMMANDS = {
    "--data pantheonplus desi cmb": ["--mocks 100000", "--profile w"],
    f"--data union3 desi cmb {WAVE}": ["--mocks 10000", "--profile k"],
}

if __name__ == "__main__":
    print_machine()
    for plain, flags in COMMANDS.items():
        lines = {flag or "without": f"logrp-fit {plain} {flag}" for flag in ["", *flags]}
        rounds = [{name: whole_command(line) for name, line in lines.items()} for _ in range(3)]
        times = {name: statistics.median(one[name][0] for one in rounds) for name in lines}
        print(plain)
        for flag in flags:
            print_ratio(times, flag, "without")
    for count in (10**4, 10**6):
        seconds, memory = whole_command(
            f"logrp-fit --data union3 --models lcdm wcdm --mocks {count}"
        )
        print(f"{count} mocks: {seconds:.1f} s and {memory:.3f} GiB")
