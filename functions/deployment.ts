// What every function of a deployment shares. It is built once, when the function starts.
import { computeWith } from '../core/compute/compute.ts';
import type { Engine } from '../core/engine/engine.ts';
import { LIST_PRICES } from '../core/job/cost.ts';
import type { Services } from '../core/job/services.ts';
import type { Inspecting } from '../core/job/status.ts';
import { S3Store } from '../platform/s3-store.ts';
import { s3Destination } from '../platform/s3-upload.ts';
import { sqsQueue } from '../platform/sqs-queue.ts';
import { outsideS3, publicS3, s3, sqs } from './aws/clients.ts';
import { boundedCompute } from './bounded-plan.ts';
import { declaredSource } from './declared-source.ts';
import { engineSize, inSandbox, removeLeftovers } from './sandbox.ts';
import { readSettings } from './settings.ts';
import { taskRoutes } from './task-routes.ts';

removeLeftovers();

export const settings = readSettings(process.env);
export const memoryMb = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE);
export const store = new S3Store(s3, settings.bucket, publicS3);
export const prices = { ...LIST_PRICES, ...settings.prices };
export const inspecting: Inspecting = { store, now: Date.now, prices };
export const source = declaredSource(settings);

const queue = sqsQueue(sqs, taskRoutes(settings.queues, store));
const exportLocation = settings.exports === undefined ? undefined : s3Destination(outsideS3, settings.exports);

/** Lends `work` the services of one job's step. `sharers` is how many steps share the function's memory. */
export function withServices<T>(work: (services: Services, engine: Engine) => Promise<T>, sharers = 1): Promise<T> {
  return inSandbox(engineSize(memoryMb, sharers), (engine) => {
    const services: Services = {
      store,
      queue,
      compute: boundedCompute(computeWith(engine, source), settings),
      now: Date.now,
      patience: settings.patience,
      reducersAtOnce: settings.most.reducers,
      mostResultBytes: settings.most.resultBytes,
      mostReadBytes: settings.most.readBytes,
      exports: exportLocation,
    };
    return work(services, engine);
  });
}
