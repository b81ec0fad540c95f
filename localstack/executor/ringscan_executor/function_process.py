import json
import os
import signal
import socket
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ringscan_executor.limits import DESCRIPTORS, Limits, Watch

BOOTSTRAP = Path(__file__).with_name("bootstrap.mjs")
LOOK_EVERY_SECONDS = 0.05
# It sets the hard limit too, to which Node would raise the soft one.
WITH_FEW_DESCRIPTORS = ["sh", "-c", f'ulimit -n {DESCRIPTORS} && exec "$@"', "sh"]


@dataclass(frozen=True)
class Reply:
    payload: bytes
    is_error: bool

    @classmethod
    def failure(cls, error_type: str, message: str) -> Self:
        return cls(json.dumps({"errorType": error_type, "errorMessage": message}).encode(), is_error=True)


class FunctionProcess:
    """One Node.js process running bootstrap.mjs, spoken to in JSON lines over a socket pair.

    As on Lambda, it is frozen between invocations, and killed when it passes a limit.
    """

    def __init__(self, variables: Mapping[str, str], log: Path, limits: Limits) -> None:
        self._limits = limits
        self._socket, far_end = socket.socketpair()
        node = os.environ["RINGSCAN_NODE"]
        # It stays in LocalStack's process group, so killing that group ends it even while its event loop is blocked.
        with far_end, log.open("ab") as output:
            self._process = subprocess.Popen(
                # The last argument is only for `ps`, where the functions would otherwise all look alike.
                [*WITH_FEW_DESCRIPTORS, node, BOOTSTRAP, str(far_end.fileno()), variables["_HANDLER"]],
                cwd=variables["LAMBDA_TASK_ROOT"],
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[far_end.fileno()],
            )
        self.watch = Watch(self._process.pid, Path(variables["TMPDIR"]), limits)

    def is_running(self) -> bool:
        return self._process.poll() is None

    def load_handler(self, seconds: float) -> Reply:
        reply = self._exchange({"kind": "load"}, seconds)
        if reply.is_error:
            self.kill()
        return reply

    def invoke(self, invocation: Mapping[str, str]) -> Reply:
        request = {
            "kind": "invoke",
            "event": invocation["payload"],
            "requestId": invocation["invoke-id"],
            "functionArn": invocation["invoked-function-arn"],
            "traceId": invocation["trace-id"],
            "timeoutMs": self._limits.seconds * 1000,
        }
        return self._exchange(request, self._limits.seconds)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._socket.close()

    def _exchange(self, request: Mapping[str, object], seconds: float) -> Reply:
        deadline = time.monotonic() + seconds
        self._process.send_signal(signal.SIGCONT)
        try:
            self._socket.settimeout(seconds)
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            self._socket.settimeout(LOOK_EVERY_SECONDS)
            line = bytearray()
            while not line.endswith(b"\n"):
                with suppress(TimeoutError):
                    piece = self._socket.recv(1 << 20)
                    if not piece:
                        return self._report_exit()
                    line += piece
                if breach := self.watch.breach():
                    self.kill()
                    return Reply.failure(*breach)
                if time.monotonic() > deadline:
                    raise TimeoutError
        except TimeoutError:
            self.kill()
            return Reply.failure("Sandbox.Timedout", f"Task timed out after {seconds:.2f} seconds")
        except OSError:
            return self._report_exit()
        self._process.send_signal(signal.SIGSTOP)
        reply = json.loads(line)
        return Reply(reply["payload"].encode(), reply["isError"])

    def _report_exit(self) -> Reply:
        # The socket closes just before the process ends, and killing it now would replace its exit status.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=1)
        self.kill()
        return Reply.failure("Runtime.ExitError", f"Runtime exited with status {self._process.returncode}")
