import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RingscanError } from '../core/errors.ts';
import { run } from './host/run.ts';
import { inWorkspace } from './host/workspace.ts';
import { ACCOUNT, REGION, type LocalStack } from './localstack.ts';

const REPOSITORY = dirname(import.meta.dirname);
const CDK = createRequire(import.meta.url).resolve('aws-cdk/bin/cdk');

// An inherited profile, endpoint or proxy could send a local deployment to a real account.
const NOT_INHERITED = /^(AWS_|CDK_|(https?|all)_proxy$)/i;

const OUTPUTS_WAIT_MS = 60_000;

export interface DeployOptions {
  /** The name of the app's one stack, which must have outputs. */
  readonly stack: string;
  /** The folder that holds cdk.json; by default the repository. */
  readonly project?: string;
  readonly env?: Record<string, string>;
  readonly context?: Record<string, string>;
}

/** Runs `cdk bootstrap` and `cdk deploy` against LocalStack, and returns the stack's outputs by name. */
export async function deployToLocalStack(
  localStack: Pick<LocalStack, 'env' | 'endpoint'>,
  { stack, project = REPOSITORY, env = {}, context = {} }: DeployOptions,
): Promise<Record<string, string>> {
  return inWorkspace(async (workspace) => {
    const variables = { ...isolatedVariables(workspace.folder), ...localStack.env, ...env };
    const cdk = (cwd: string, command: string, ...args: string[]): Promise<string> =>
      run(workspace, `cdk ${command}`, { file: process.execPath, args: [CDK, command, ...args], env: variables, cwd });

    // Away from cdk.json, or the app would be bundled for this step too.
    await cdk(workspace.folder, 'bootstrap', `aws://${ACCOUNT}/${REGION}`);

    await cdk(
      project,
      'deploy',
      '--require-approval=never',
      `--output=${join(workspace.folder, 'cdk.out')}`,
      ...Object.entries(context).map(([key, value]) => `--context=${key}=${value}`),
    );
    return outputsOf(stack, localStack.endpoint);
  });
}

/** LocalStack calls a stack complete before it has stored the outputs, so those that cdk saw may be none. */
async function outputsOf(StackName: string, endpoint: string): Promise<Record<string, string>> {
  const body = new URLSearchParams({ Action: 'DescribeStacks', Version: '2010-05-15', StackName });
  for (const until = Date.now() + OUTPUTS_WAIT_MS; Date.now() < until; await sleep(200)) {
    const xml = await (await fetch(endpoint, { method: 'POST', body })).text();
    const members = /<Outputs>(.*)<\/Outputs>/s.exec(xml)?.[1]?.split('</member>').slice(0, -1) ?? [];
    const field = (member: string, name: string): string => new RegExp(`<${name}>(.*?)<`).exec(member)![1]!;
    if (members.length > 0)
      return Object.fromEntries(members.map((member) => [field(member, 'OutputKey'), field(member, 'OutputValue')]));
  }
  throw new RingscanError('SETUP', `LocalStack deployed the stack ${StackName}, and shows no outputs for it.`);
}

function isolatedVariables(folder: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))),
    // The app's command says `node`, which must be one that runs TypeScript.
    PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    CDK_HOME: folder,
    // CDK's own check of the template only warns, and takes seconds to load. The unit tests run cfn-lint.
    CDK_VALIDATION: 'false',
    NO_COLOR: '1',
  };
}
