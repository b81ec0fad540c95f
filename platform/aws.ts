import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS, NODE_REGION_CONFIG_OPTIONS } from '@smithy/core/config';
import { AwsV4Signer } from 'aws4fetch';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { AwsCredentials, Platform } from '../core/platform.ts';

const provider = defaultProvider();

export async function awsCredentials(): Promise<AwsCredentials> {
  try {
    return await provider();
  } catch (cause) {
    const message = `There are no AWS credentials (${messageOf(cause)}). Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`;
    throw new RingscanError('ACCESS_DENIED', message, { cause });
  }
}

/** From the variables, or else the profile. The SDK would go on to ask the instance's metadata, which a laptop waits for. */
export function awsRegion(): () => Promise<string> {
  const environmentVariableSelector = (env: NodeJS.ProcessEnv): string | undefined =>
    env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined;
  return loadConfig(
    { ...NODE_REGION_CONFIG_OPTIONS, environmentVariableSelector, default: 'us-east-1' },
    NODE_REGION_CONFIG_FILE_OPTIONS,
  );
}

export const signApiRequest: Platform['signApiRequest'] = async (url, request) => {
  const region = /\.execute-api\.([\w-]+)\./.exec(new URL(url).hostname)?.[1] ?? (await awsRegion()());
  const signer = new AwsV4Signer({ url, ...request, ...(await awsCredentials()), service: 'execute-api', region });
  return (await signer.sign()).headers;
};
