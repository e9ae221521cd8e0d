"""How receipts knew a file before they shared the checkpoints' digest. Only read, never written."""

import hashlib
from pathlib import Path

from ..support.files import files_in

BLOCKS, BLOCK_BYTES = 64, 16_384


def older_signature(path: Path, timed: bool) -> str:
    """Of a file's size and a sample of its bytes, and of when it was written if `timed`."""
    digest = hashlib.sha256()
    try:
        for part in files_in(path):
            status = part.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns * timed}".encode())
            if not part.is_file():
                continue
            with part.open("rb") as file:
                for start in range(0, status.st_size, max(status.st_size // BLOCKS, BLOCK_BYTES)):
                    file.seek(start)
                    digest.update(file.read(BLOCK_BYTES))
    except OSError:
        return "missing"
    return digest.hexdigest()[:32]
