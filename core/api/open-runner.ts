import { Cluster } from '../cassandra/cluster.ts';
import { EmbeddedRunner } from '../embedded/embedded-runner.ts';
import type { Runner } from '../job/runner.ts';
import { validate } from '../validate.ts';
import { type ConnectOptions, connectOptionsSchema } from './options.ts';

export async function openRunner(given: ConnectOptions): Promise<Runner> {
  const options = validate(connectOptionsSchema, given, 'options');
  const cluster = await Cluster.connect(options);
  try {
    return new EmbeddedRunner(cluster, options);
  } catch (error) {
    await cluster.close();
    throw error;
  }
}
