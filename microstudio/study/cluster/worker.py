"""A worker of the local cluster. It ends when its standard input closes, and so never outlives its parent."""

import asyncio
import os
import sys
import threading

LOOPBACK = "127.0.0.1"


async def _work(scheduler: str) -> None:
    from distributed import Worker

    # Left to itself, its web server would listen on every interface.
    async with Worker(
        scheduler, nthreads=1, host=LOOPBACK, dashboard=False, dashboard_address=f"{LOOPBACK}:0", memory_limit=0
    ) as worker:
        await worker.finished()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_work(sys.argv[1]))
    os._exit(1)
