import { Duration, RemovalPolicy, Size, Validations } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type Architecture, type Code, Function, type FunctionProps, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import type { Network } from './network.ts';

/** What all the functions of a deployment have alike. */
export interface Shared {
  readonly code: Code;
  readonly architecture: Architecture;
  readonly environment: Record<string, string>;
  readonly logRetention: RetentionDays;
}

interface Own extends Pick<FunctionProps, 'description' | 'recursiveLoop' | 'deadLetterQueue'> {
  /** A file of functions/, without its extension. */
  readonly file: string;
  readonly seconds: number;
  readonly memoryMb: number;
  readonly diskMb?: number;
  readonly network?: Network;
}

// prettier-ignore
const NETWORK_ACTIONS = [
  'ec2:CreateNetworkInterface', 'ec2:DeleteNetworkInterface', 'ec2:DescribeNetworkInterfaces', 'ec2:DescribeSubnets',
  'ec2:AssignPrivateIpAddresses', 'ec2:UnassignPrivateIpAddresses',
];

/** A function with a log group and a role of its own. The role starts with no more than it takes to run. */
export function createFunction(parent: Construct, id: string, shared: Shared, own: Own): Function {
  const { logRetention, ...common } = shared;
  const { file, seconds, memoryMb, diskMb = 512, network, ...rest } = own;
  const { variables, ...placement } = network ?? {};
  const scope = new Construct(parent, id);
  const logGroup = new LogGroup(scope, 'Logs', { retention: logRetention, removalPolicy: RemovalPolicy.DESTROY });
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  if (network) role.addToPolicy(new PolicyStatement({ actions: NETWORK_ACTIONS, resources: ['*'] }));
  Validations.of(role).acknowledge({
    id: 'AwsSolutions-IAM5',
    reason: "Keys hold job ids, so objects are granted by prefix. Lambda's network interfaces have no name to grant.",
  });

  Validations.of(scope).acknowledge({
    id: 'AwsSolutions-L1',
    reason: 'Node 24 is the runtime that the functions are built for and tested on. AWS supports it until April 2028.',
  });

  return new Function(scope, 'Function', {
    ...common,
    ...placement,
    // A function gets no public address there, and needs none: it reaches AWS through endpoints.
    ...(network && { allowPublicSubnet: true }),
    environment: { ...common.environment, ...variables },
    ...rest,
    runtime: Runtime.NODEJS_24_X,
    handler: `${file}.handler`,
    timeout: Duration.seconds(seconds),
    memorySize: memoryMb,
    ephemeralStorageSize: Size.mebibytes(diskMb),
    logGroup,
    role,
  });
}
