// Azure Blob Storage, with the variables that Azure's own command line reads.
import type { Readable } from 'node:stream';
import { RingscanError } from '../core/errors.ts';
import { Archived, type Storage } from '../core/storage.ts';
import { type Advice, objectStorage } from './object-storage.ts';
import { optionalPackage } from './optional-package.ts';

const CLIENT_OPTIONS = { retryOptions: { maxTries: 1 } };
const ACCOUNT_NAME = /^[a-z\d]{3,24}$/;

interface Sdk {
  readonly StorageSharedKeyCredential: new (account: string, key: string) => object;
  readonly BlobServiceClient: {
    new (url: string, credential: object | undefined, options: object): Client;
    fromConnectionString(text: string, options: object): Client;
  };
}

interface Client {
  getContainerClient(name: string): {
    listBlobsFlat(options: object): { byPage(options: object): AsyncIterator<Page, Page> };
    getBlobClient(name: string): { download(offset: number, count: number, options: object): Promise<Answer> };
  };
}

interface Page {
  readonly continuationToken?: string;
  readonly segment: {
    readonly blobItems: readonly {
      readonly name: string;
      readonly properties: { readonly contentLength: number; readonly lastModified: Date };
      readonly metadata?: Readonly<Record<string, string>>;
    }[];
  };
}

interface Answer {
  readonly readableStreamBody: Readable;
  readonly etag?: string;
  readonly contentRange?: string;
  readonly contentLength?: number;
}

interface Failure {
  readonly name?: string;
  readonly code?: string;
  readonly statusCode?: number;
}

export async function azureStorage(): Promise<Storage> {
  const { client, credentials } = await logIn(await optionalPackage('@azure/storage-blob', 'Reading from Azure'));
  return objectStorage({
    canLeap: false,
    secrets: secretsOfEnvironment(),
    statusOf: (error) => (error as Failure).statusCode,
    explain: (error, path) => explain(error as Failure, path, credentials),

    async page({ bucket, key }, { token }, abortSignal) {
      const listing = client
        .getContainerClient(bucket)
        .listBlobsFlat({ prefix: key || undefined, includeMetadata: true, abortSignal });
      const { value: page } = await listing.byPage({ continuationToken: token }).next();
      const objects = page.segment.blobItems
        // An account with a hierarchical namespace lists each folder as an empty blob.
        .filter(({ metadata }) => String(metadata?.hdi_isfolder).toLowerCase() !== 'true')
        .map(({ name, properties }) => ({
          name,
          bytes: properties.contentLength,
          modified: Number(properties.lastModified),
        }));
      return { objects, token: page.continuationToken };
    },

    async download({ bucket, key }, offset, bytes, abortSignal) {
      const blob = client.getContainerClient(bucket).getBlobClient(key);
      const answer = await blob.download(offset, bytes, { abortSignal, maxRetryRequests: 0 });
      const { readableStreamBody: body, etag: version, contentRange, contentLength } = answer;
      return { body, version, contentRange, contentLength };
    },
  });
}

/** `credentials` names those that were used. */
async function logIn(sdk: Sdk): Promise<{ client: Client; credentials: string }> {
  const { AZURE_STORAGE_CONNECTION_STRING: connection, AZURE_STORAGE_SERVICE_ENDPOINT: endpoint } = process.env;
  const { AZURE_STORAGE_ACCOUNT: account, AZURE_STORAGE_KEY: key, AZURE_STORAGE_SAS_TOKEN: token } = process.env;
  const using = (credentials: string, advice: string, make: () => Client): { client: Client; credentials: string } => {
    try {
      return { client: make(), credentials };
    } catch {
      // The SDK's error may quote what it was given.
      throw new RingscanError('USAGE', advice);
    }
  };
  if (connection)
    return using(
      'AZURE_STORAGE_CONNECTION_STRING',
      'AZURE_STORAGE_CONNECTION_STRING is not a connection string. Copy it whole from `az storage account show-connection-string`.',
      () => sdk.BlobServiceClient.fromConnectionString(connection, CLIENT_OPTIONS),
    );
  if (!account)
    throw new RingscanError(
      'USAGE',
      'An az:// location does not say which storage account it is in. Set AZURE_STORAGE_ACCOUNT, or AZURE_STORAGE_CONNECTION_STRING.',
    );
  if (!ACCOUNT_NAME.test(account))
    throw new RingscanError(
      'USAGE',
      "AZURE_STORAGE_ACCOUNT takes the account's name alone: 3 to 24 small letters and digits.",
    );

  const url = endpoint || `https://${account}.blob.core.windows.net`;
  const at = (credentials: string, address: string, credential?: object): ReturnType<typeof using> =>
    using(
      credentials,
      'AZURE_STORAGE_SERVICE_ENDPOINT must be a URL, such as https://ACCOUNT.blob.core.windows.net.',
      () => new sdk.BlobServiceClient(new URL(address).href, credential, CLIENT_OPTIONS),
    );
  if (key) return at('AZURE_STORAGE_KEY', url, new sdk.StorageSharedKeyCredential(account, key));
  if (token) return at('AZURE_STORAGE_SAS_TOKEN', `${url}?${token.replace(/^\?/, '')}`);
  const { DefaultAzureCredential } = await optionalPackage<{ DefaultAzureCredential: new () => object }>(
    '@azure/identity',
    'Without AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN, reading from Azure',
  );
  return at("Azure's default credentials", url, new DefaultAzureCredential());
}

function secretsOfEnvironment(): string[] {
  const { AZURE_STORAGE_CONNECTION_STRING = '', AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN = '' } = process.env;
  const given = `${AZURE_STORAGE_CONNECTION_STRING};${AZURE_STORAGE_SAS_TOKEN}`;
  const within = [...given.matchAll(/\b(?:AccountKey|sig)=([^;&]+)/gi)].map(([, secret]) => secret);
  return [AZURE_STORAGE_KEY, ...within].flatMap((secret) => secret || []);
}

function explain(
  { name = '', code, statusCode }: Failure,
  path: string,
  credentials: string,
): Archived | Advice | undefined {
  if (code === 'BlobArchived' || code === 'BlobBeingRehydrated') return new Archived(path, 'the archive tier');
  if (statusCode === 404) return ['NOT_FOUND', 'Write az://CONTAINER/PREFIX, and check the account.'];
  if (statusCode === 401 || statusCode === 403)
    return [
      'ACCESS_DENIED',
      `Check ${credentials}. A SAS must allow read and list, and an identity needs the role Storage Blob Data Reader.`,
    ];
  if (/Authentication|Credential/.test(name))
    return ['ACCESS_DENIED', 'Run `az login`, or set AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN.'];
  return undefined;
}
