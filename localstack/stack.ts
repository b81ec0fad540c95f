import { writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RingscanError } from '../core/errors.ts';
import { STAGE } from '../functions/http/routes.ts';
import type { ConfigFile } from '../infra/config-file.ts';
import { run } from './host/run.ts';
import { inWorkspace } from './host/workspace.ts';
import { ACCOUNT, type LocalStack, REGION } from './localstack.ts';

const REPOSITORY = dirname(import.meta.dirname);
const CDK = createRequire(import.meta.url).resolve('aws-cdk/bin/cdk');

// An inherited profile, endpoint or proxy could send a local deployment to a real account.
const NOT_INHERITED = /^(AWS_|CDK_|(https?|all)_proxy$)/i;

const OUTPUTS_WAIT_MS = 60_000;

export interface LocalDeployment {
  readonly api: string;
  readonly planner: string;
  readonly bucket: string;
}

/** Each function is a process of this machine, so few run at once. */
export const LOCAL_LIMITS = {
  concurrentScans: 8,
  scansPerFunction: 2,
  concurrentBackupScans: 4,
  concurrentReducers: 3,
};

/** LocalStack runs a function on this machine's processor, whatever the template says. */
export const LOCAL_ARCHITECTURE = process.arch === 'arm64' ? 'arm64' : 'x86_64';

/** Deploys the app of this repository, or of another checkout, from a config file as any deployment is. */
export function deployRingscan(
  localStack: Pick<LocalStack, 'env' | 'endpoint'>,
  config: Omit<ConfigFile, 'version' | 'architecture'>,
  project = REPOSITORY,
): Promise<LocalDeployment> {
  return inWorkspace(async (workspace) => {
    const { folder } = workspace;
    const file = join(folder, 'deployment.json');
    const architecture = LOCAL_ARCHITECTURE;
    const limits = { ...LOCAL_LIMITS, ...config.limits };
    await writeFile(file, JSON.stringify({ version: 1, ...config, architecture, limits } satisfies ConfigFile));

    const env = { ...isolatedVariables(folder), ...localStack.env };
    const cdk = (cwd: string, command: string, ...args: string[]): Promise<string> =>
      run(workspace, `cdk ${command}`, { file: process.execPath, args: [CDK, command, ...args], env, cwd });
    // Away from cdk.json, or the app would be bundled for this step too.
    await cdk(folder, 'bootstrap', `aws://${ACCOUNT}/${REGION}`);
    await cdk(
      project,
      'deploy',
      '--require-approval=never',
      `--output=${join(folder, 'cdk.out')}`,
      `--context=config=${file}`,
    );

    const outputs = await outputsOf(config.stackName ?? 'Ringscan', localStack.endpoint);
    // The stack's own ApiUrl names a host that only resolves through public DNS.
    const api = `${localStack.endpoint}/_aws/execute-api/${outputs.ApiId}/${STAGE}/`;
    return { api, planner: outputs.Planner!, bucket: outputs.Bucket! };
  });
}

/** LocalStack calls a stack complete before it has stored the outputs, so those that cdk saw may be none. */
async function outputsOf(StackName: string, endpoint: string): Promise<Record<string, string>> {
  const body = new URLSearchParams({ Action: 'DescribeStacks', Version: '2010-05-15', StackName });
  for (const until = Date.now() + OUTPUTS_WAIT_MS; Date.now() < until; await sleep(200)) {
    const xml = await (await fetch(endpoint, { method: 'POST', body })).text();
    const outputs = /<Outputs>(.*)<\/Outputs>/s.exec(xml)?.[1]?.split('</member>').slice(0, -1) ?? [];
    const field = (output: string, name: string): string => new RegExp(`<${name}>(.*?)<`).exec(output)![1]!;
    if (outputs.length > 0)
      return Object.fromEntries(outputs.map((output) => [field(output, 'OutputKey'), field(output, 'OutputValue')]));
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
