import { availableParallelism } from 'node:os';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Platform } from '../core/platform.ts';
import { nodeStorage, storageWith } from './storage.ts';

/** The AWS libraries load on first use, so that a program that never needs them does not pay for them. */
export const nodePlatform: Platform = {
  print: (text) => void process.stdout.write(text),
  warn: (message) => process.emitWarning(message, 'RingscanWarning'),
  storage: nodeStorage,
  storageWith,
  cores: availableParallelism(),
  startScanThread: (workerData) =>
    // The program's own flags, such as --eval, are not for a thread.
    new Worker(new URL(`./scan-thread${extname(import.meta.url)}`, import.meta.url), { workerData, execArgv: [] }),
  awsCredentials: async () => (await import('./aws.ts')).awsCredentials(),
  signApiRequest: async (url, request) => (await import('./aws.ts')).signApiRequest(url, request),
};
