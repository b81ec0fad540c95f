/** Stands in for Lambda's Node.js runtime: answers each JSON line from function_process.py with one of its own. */
import { Buffer } from 'node:buffer';
import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const MAX_RESPONSE_BYTES = 6 * 1024 * 1024;

let handler;

function runtimeError(name, message) {
  return Object.assign(new Error(message), { name });
}

async function loadHandler() {
  const [, module, name] = /^(.*)\.([^.]+)$/.exec(process.env._HANDLER) ?? [];
  const file = ['js', 'mjs', 'cjs'].map((extension) => resolve(`${module}.${extension}`)).find(existsSync);
  if (!file) throw runtimeError('Runtime.ImportModuleError', `Cannot find the module of ${process.env._HANDLER}`);
  const exported = await import(pathToFileURL(file).href);
  handler = exported[name] ?? exported.default?.[name];
  if (typeof handler !== 'function') {
    throw runtimeError('Runtime.HandlerNotFound', `${process.env._HANDLER} is undefined or not exported`);
  }
}

function invoke({ event, requestId, functionArn, traceId, timeoutMs }) {
  const deadline = Date.now() + timeoutMs;
  process.env._X_AMZN_TRACE_ID = traceId;
  return handler(JSON.parse(event || '{}'), {
    awsRequestId: requestId,
    invokedFunctionArn: functionArn,
    functionName: process.env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: process.env.AWS_LAMBDA_FUNCTION_VERSION,
    memoryLimitInMB: process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    logGroupName: process.env.AWS_LAMBDA_LOG_GROUP_NAME,
    logStreamName: process.env.AWS_LAMBDA_LOG_STREAM_NAME,
    getRemainingTimeInMillis: () => Math.max(0, deadline - Date.now()),
  });
}

function describe(error) {
  return error instanceof Error
    ? { errorType: error.name, errorMessage: error.message, trace: error.stack?.split('\n') }
    : { errorType: typeof error, errorMessage: String(error) };
}

async function answer(request) {
  try {
    const result = await (request.kind === 'load' ? loadHandler() : invoke(request));
    const payload = JSON.stringify(result) ?? 'null';
    if (Buffer.byteLength(payload) > MAX_RESPONSE_BYTES) {
      throw runtimeError('Function.ResponseSizeTooLarge', `The response exceeds ${MAX_RESPONSE_BYTES} bytes`);
    }
    return { payload, isError: false };
  } catch (error) {
    console.error(error);
    return { payload: JSON.stringify(describe(error)), isError: true };
  }
}

const socket = new Socket({ fd: Number(process.argv[2]) });
// The handler's own connections and timers would keep the process alive.
socket.on('close', () => process.exit());

for await (const line of createInterface({ input: socket })) {
  socket.write(`${JSON.stringify(await answer(JSON.parse(line)))}\n`);
}
