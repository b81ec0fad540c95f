// The app that cdk.json names. `--context config=FILE` chooses another config file.
import { App } from 'aws-cdk-lib';
import { RingscanError } from '../core/errors.ts';
import { readConfig } from './config-file.ts';
import { RingscanStack } from './stack.ts';

const app = new App();
try {
  const config = readConfig(String(app.node.getContext('config')));
  const env = { account: process.env.CDK_DEFAULT_ACCOUNT, region: process.env.CDK_DEFAULT_REGION };
  // Only a look-up needs the account, and without one the app synthesises with no credentials.
  new RingscanStack(app, config, config.vpc && { env });
} catch (error) {
  if (!(error instanceof RingscanError)) throw error;
  console.error(`ringscan: ${error.message}`);
  process.exit(2);
}
app.synth();
