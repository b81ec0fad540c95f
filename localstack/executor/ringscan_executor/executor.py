import json
import os
import shutil
import tempfile
from pathlib import Path

from localstack import config
from localstack.services.lambda_.invocation.executor_endpoint import StatusErrorException
from localstack.services.lambda_.invocation.lambda_models import ArchiveCode, FunctionVersion, InvocationResult
from localstack.services.lambda_.invocation.plugins import RuntimeExecutorPlugin
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor

from ringscan_executor.function_process import FunctionProcess
from ringscan_executor.limits import Limits

LOOPBACK = "127.0.0.1"


def code_of(function_version: FunctionVersion) -> ArchiveCode:
    code: ArchiveCode | None = function_version.config.code
    if code is None:
        raise ValueError("The process executor runs zip packages only, not container images.")
    return code


class ProcessExecutor(RuntimeExecutor):
    """One execution environment. As on AWS, a timeout or a crash costs the next invocation a cold start."""

    def __init__(self, id: str, function_version: FunctionVersion) -> None:
        super().__init__(id, function_version)
        self._variables: dict[str, str] = {}
        self._process: FunctionProcess | None = None
        self._log = Path(tempfile.gettempdir(), f"function-{id}.log")
        self._log.touch()
        # It outlives a crash, as Lambda's /tmp does.
        self._disk = Path(tempfile.gettempdir(), f"function-{id}")
        self._disk.mkdir(exist_ok=True)
        settings = function_version.config
        self._limits = Limits(settings.timeout, settings.memory_size, settings.ephemeral_storage.size)

    @classmethod
    def prepare_version(cls, function_version: FunctionVersion) -> None:
        code_of(function_version).prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version: FunctionVersion) -> None:
        """LocalStack removes the unzipped code itself."""

    def start(self, env_vars: dict[str, str]) -> None:
        self._variables = {
            "PATH": os.environ["PATH"],
            "TMPDIR": str(self._disk),
            # Some of the values are numbers, despite the signature.
            **{name: str(value) for name, value in env_vars.items()},
            "LAMBDA_TASK_ROOT": str(code_of(self.function_version).get_unzipped_code_location()),
        }
        self._warm_process()

    def invoke(self, payload: dict[str, str]) -> InvocationResult:
        process = self._warm_process()
        reply = process.invoke(payload)
        report = {
            "message": "Invocation ended",
            "mostMemoryMb": process.watch.memory_mb,
            "mostDiskMb": process.watch.disk_mb,
            "error": json.loads(reply.payload)["errorType"] if reply.is_error else None,
        }
        logs = f"{self.get_logs()}{json.dumps(report)}\n"
        self._log.write_bytes(b"")
        return InvocationResult(payload["invoke-id"], reply.payload, reply.is_error, logs)

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
        shutil.rmtree(self._disk, ignore_errors=True)

    def get_logs(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    def get_address(self) -> str:
        return LOOPBACK

    def get_endpoint_from_executor(self) -> str:
        return LOOPBACK

    def get_runtime_endpoint(self) -> str:
        return "unused"

    def _warm_process(self) -> FunctionProcess:
        if self._process is None or not self._process.is_running():
            if self._process is not None:
                self._process.kill()
            self._process = FunctionProcess(self._variables, self._log, self._limits)
            loaded = self._process.load_handler(config.LAMBDA_RUNTIME_ENVIRONMENT_TIMEOUT)
            if loaded.is_error:
                raise StatusErrorException("The handler failed to load.", payload=loaded.payload)
        return self._process


class ProcessExecutorPlugin(RuntimeExecutorPlugin):
    name = "process"

    def load(self, *args: object, **kwargs: object) -> type[RuntimeExecutor]:
        return ProcessExecutor
