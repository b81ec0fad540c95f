import type { Platform } from '../core/platform.ts';
import { nodeStorage } from './storage.ts';

/** The AWS libraries load on first use, so that a program that never needs them does not pay for them. */
export const nodePlatform: Platform = {
  print: (text) => void process.stdout.write(text),
  warn: (message) => process.emitWarning(message, 'RingscanWarning'),
  storage: nodeStorage,
  awsCredentials: async () => (await import('./aws.ts')).awsCredentials(),
  signApiRequest: async (url, request) => (await import('./aws.ts')).signApiRequest(url, request),
};
