import { CfnOutput, Stack, type StackProps } from 'aws-cdk-lib';
import { SecurityGroup, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { type IKey, Key } from 'aws-cdk-lib/aws-kms';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import { type ISecret, Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { type ITopic, Topic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import type { Config } from './config-file.ts';
import { subnetsById } from './network.ts';
import type { RingscanProps } from './props.ts';
import { Ringscan } from './ringscan.ts';

/** The construct, as a config file describes it. */
export class RingscanStack extends Stack {
  constructor(scope: Construct, config: Config, props?: StackProps) {
    super(scope, config.stackName, props);
    const { cassandra, vpc, exports: exported } = config;
    const found = vpc && Vpc.fromLookup(this, 'Vpc', { vpcId: vpc.id });
    const ringscan = new Ringscan(this, 'Service', {
      cassandra: cassandra && {
        ...cassandra,
        secret: this.#secret(cassandra.secret),
        securityGroup:
          vpc?.cassandraSecurityGroup === undefined
            ? undefined
            : SecurityGroup.fromSecurityGroupId(this, 'CassandraGroup', vpc.cassandraSecurityGroup),
      },
      backups: this.#backups(config.backups),
      exports: exported && {
        bucket: this.#bucket('Exports', exported.bucket, exported.kmsKey),
        prefix: exported.prefix,
      },
      keyspaces: config.keyspaces,
      operators: config.operators,
      vpc: found,
      vpcSubnets: vpc?.subnets && subnetsById(found!, vpc.subnets),
      vpcEndpoints: vpc?.endpoints,
      architecture: config.architecture === 'arm64' ? Architecture.ARM_64 : Architecture.X86_64,
      limits: config.limits,
      prices: config.prices,
      alarmTopic: this.#topic('AlarmTopic', config.alarmTopic),
      dashboard: config.dashboard,
      logRetention: config.logDays,
      logLevel: config.logLevel,
    });

    config.reports.forEach(({ name, schedule, topic, topicKey, ...report }, index) => {
      ringscan.addReport(name, {
        ...report,
        schedule: Schedule.expression(schedule),
        topic: this.#topic(`ReportTopic${index}`, topic),
        topicKey: this.#key(`ReportTopicKey${index}`, topicKey),
      });
    });

    new CfnOutput(this, 'ApiUrl', { value: ringscan.api.url });
    new CfnOutput(this, 'ApiId', { value: ringscan.api.restApiId });
    new CfnOutput(this, 'Planner', { value: ringscan.planner.functionName });
    new CfnOutput(this, 'Bucket', { value: ringscan.bucket.bucketName });
  }

  #backups(backups: Config['backups'] = {}): RingscanProps['backups'] {
    return Object.fromEntries(
      Object.entries(backups).map(([name, { bucket, kmsKey, ...backup }]) => [
        name,
        { ...backup, bucket: this.#bucket(`Backup-${name}`, bucket, kmsKey) },
      ]),
    );
  }

  #bucket(id: string, bucketName: string, keyArn: string | undefined): IBucket {
    return Bucket.fromBucketAttributes(this, id, { bucketName, encryptionKey: this.#key(`KeyOf${id}`, keyArn) });
  }

  #key(id: string, arn: string | undefined): IKey | undefined {
    return arn === undefined ? undefined : Key.fromKeyArn(this, id, arn);
  }

  #secret(nameOrArn: string | undefined): ISecret | undefined {
    if (nameOrArn === undefined) return undefined;
    return nameOrArn.startsWith('arn:')
      ? Secret.fromSecretCompleteArn(this, 'Secret', nameOrArn)
      : Secret.fromSecretNameV2(this, 'Secret', nameOrArn);
  }

  #topic(id: string, arn: string | undefined): ITopic | undefined {
    return arn === undefined ? undefined : Topic.fromTopicArn(this, id, arn);
  }
}
