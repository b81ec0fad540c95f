import { setFlagsFromString } from 'node:v8';

/**
 * V8 counts each buffer read from a socket against a heap that is small here, and so collects it in full many times a
 * second. Letting the heap grow further between full collections saves a quarter of a scan's CPU, and starting minor
 * ones early frees those buffers while they are young. This affects the whole process, so only ringscan's own entry
 * points call it, never the library.
 */
export function tuneHeapForScans(): void {
  setFlagsFromString('--heap-growing-percent=300');
  setFlagsFromString('--minor-gc-task-trigger=10');
}
