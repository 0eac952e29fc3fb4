"""Files of a public git repository, at one commit."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

UNSTATED = "no licence stated"


class Source(NamedTuple):
    repository: str  # on GitHub
    commit: str
    paths: tuple[str, ...]  # of files or folders; * and ? are wild
    credit: str
    licence: str
    but_for: tuple[str, ...] = ()

    @property
    def address(self) -> str:
        return f"https://github.com/{self.repository}"

    def __str__(self) -> str:
        return f"{self.credit}\n  {self.address} at {self.commit}\n  Licence: {self.licence}"

    def check_out(self, folder: Path) -> Path:
        """Download only `paths`. Git checks each of them against the commit's hash."""
        folder.mkdir()
        patterns = [*(f"/{path}" for path in self.paths), *(f"!/{path}" for path in self.but_for)]
        for arguments in (
            ("init", "--quiet", "--object-format=sha1"),  # as the source, whatever git prefers
            ("remote", "add", "origin", self.address),
            # A sparse checkout asks for its files at once; one of named paths, for each in turn.
            ("sparse-checkout", "set", "--no-cone", *patterns),
            ("fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", self.commit),
            ("-c", "core.autocrlf=false", "checkout", "--quiet", self.commit),
        ):
            done = subprocess.run(
                ["git", "--git-dir=.git", "--work-tree=.", *arguments],
                cwd=folder,
                env=os.environ | {"GIT_TERMINAL_PROMPT": "0"},
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode:
                raise OSError(
                    f"{self.address} could not be downloaded. Check the connection, and try again. "
                    f"Git says:\n{done.stderr.strip()[-500:]}"
                )
        return folder
