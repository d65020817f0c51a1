"""The README's console blocks. `python -m tests.cli.readme` writes in what the commands print now."""

import re
import shlex

from tests.projects import CHECKOUT, python

README = CHECKOUT / "README.md"
BLOCK = re.compile(r"```console\n\$ (.*)\n(?s:.*?)```")


def with_real_output(text):
    def block(match):
        done = python("-B", "-m", *shlex.split(match[1]), "--no-cache", cwd=CHECKOUT / "fixtures/shop")
        assert done.returncode == 1 and done.stdout, done.output
        output = "".join(f"{line.rstrip()}\n" for line in done.stdout.decode().splitlines())
        return f"```console\n$ {match[1]}\n{output}```"

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    README.write_text(with_real_output(README.read_text("utf-8")), "utf-8")
