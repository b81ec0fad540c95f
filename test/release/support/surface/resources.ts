import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { modulesOf } from '../checkout.ts';

/** These hold data, or have a name or an address that users keep. */
const LASTING = /::(S3::Bucket|SQS::Queue|Logs::LogGroup|ApiGateway::(RestApi|Stage)|Lambda::Function|Events::Rule)$/;
/** CloudFormation replaces a resource when one of these changes, as it does for a new logical id. */
const NAMES = ['BucketName', 'QueueName', 'FifoQueue', 'LogGroupName', 'StageName', 'FunctionName'];

const env = { account: '111111111111', region: 'eu-west-1' };

function lookedUp({ id, subnets }) {
  const key = `vpc-provider:account=${env.account}:filter.vpc-id=${id}:region=${env.region}:returnAsymmetricSubnets=true`;
  const found = subnets.map((subnetId) => ({ subnetId, availabilityZone: 'eu-west-1a', routeTableId: 'rtb-0123abcd' }));
  const subnetGroups = [{ name: 'Data', type: 'Isolated', subnets: found }];
  return { [key]: { vpcId: id, vpcCidrBlock: '10.0.0.0/16', availabilityZones: [], subnetGroups } };
}

/** What a checkout makes of the deployment.json in `folder`. */
export async function synthesize(root, folder) {
  const { readConfig, RingscanStack } = await modulesOf(root, 'infra/config-file.ts', 'infra/stack.ts');
  const { App } = createRequire(join(root, 'package.json'))('aws-cdk-lib');
  const config = readConfig(join(folder, 'deployment.json'));
  const outdir = mkdtempSync(join(tmpdir(), 'release-'));
  try {
    const app = new App({ outdir, context: { ...lookedUp(config.vpc), 'aws:cdk:bundling-stacks': [] } });
    const { stackName } = new RingscanStack(app, config, { env });
    return { config, template: app.synth().getStackByName(stackName).template };
  } finally {
    rmSync(outdir, { recursive: true, force: true });
  }
}

export function resourceSurface({ Resources, Outputs }) {
  const lasting = Object.entries(Resources).filter(([, { Type }]) => LASTING.test(Type));
  const offers = lasting.map(([id, { Type, DeletionPolicy = 'Delete', Properties = {} }]) => {
    const names = NAMES.filter((name) => name in Properties).map((name) => JSON.stringify(Properties[name]));
    return [Type, id, DeletionPolicy, ...names].join(' ');
  });
  return { offers: [...offers, ...Object.keys(Outputs).map((name) => `output ${name}`)], demands: [] };
}
