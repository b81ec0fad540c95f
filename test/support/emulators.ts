// Stand-ins for the three clouds' object stores, on loopback. Each has an empty bucket, and `envFor` gives the variables
// that lead ringscan to an endpoint with credentials that are good nowhere else.
import { randomBytes } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { cached } from '../../localstack/host/cache.ts';
import { claimPort, isListening, LOOPBACK } from '../../localstack/host/ports.ts';
import { run } from '../../localstack/host/run.ts';
import { startServer } from '../../localstack/host/server.ts';
import { clientVariables, startLocalStack } from '../../localstack/localstack.ts';
import { installOnOlderPython, KEEP_TO_LOOPBACK } from './older-python.ts';

export const BUCKET = 'backups';
const AZURITE = { azurite: '3.37.0' };

/** It serves one request at a time, and by default lets only five wait. */
const GCS_LAUNCHER = `${KEEP_TO_LOOPBACK}
import http.server
from gcp_storage_emulator.server import create_server
http.server.HTTPServer.request_queue_size = 512
create_server('${LOOPBACK}', int(sys.argv[1]), in_memory=True, default_bucket='${BUCKET}').run()
`;

export async function startGcs() {
  const python = await installOnOlderPython('gcs-emulator', 'the GCS emulator', import.meta.dirname);
  const port = await claimPort();
  const server = await startServer({
    name: 'The GCS emulator',
    prepare: async (HOME) => ({ file: python, args: ['-c', GCS_LAUNCHER, String(port)], env: { HOME } }),
    isReady: () => isListening(port),
  });
  const endpoint = `http://${LOOPBACK}:${port}`;
  return {
    ...server,
    scheme: 'gs',
    endpoint,
    envFor: (at = endpoint) => ({ STORAGE_EMULATOR_HOST: at, METADATA_SERVER_DETECTION: 'none' }),
    async put(name, bytes) {
      // Its simpler kinds of upload fail on an empty file.
      // It takes a part's bytes for ASCII.
      const escape = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
      const metadata = JSON.stringify({ name }).replace(/[^ -~]/g, escape);
      const part = (type) => `--part\r\nContent-Type: application/${type}\r\n\r\n`;
      const pieces = [part('json'), metadata, '\r\n', part('octet-stream'), bytes, '\r\n--part--'];
      const answer = await fetch(`${endpoint}/upload/storage/v1/b/${BUCKET}/o?uploadType=multipart`, {
        method: 'POST',
        headers: { 'content-type': 'multipart/related; boundary=part' },
        body: Buffer.concat(pieces.map((piece) => Buffer.from(piece))),
      });
      const text = await answer.text();
      if (!answer.ok) throw new Error(`Cannot upload ${name}: ${text}`);
    },
  };
}

function installAzurite() {
  return cached({
    name: 'azurite',
    title: 'Azurite',
    inputs: [JSON.stringify(AZURITE)],
    async install(target, workspace) {
      await mkdir(target);
      await writeFile(join(target, 'package.json'), JSON.stringify({ private: true, dependencies: AZURITE }));
      const args = ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--prefix', target];
      await run(workspace, 'Installing Azurite with npm', { file: 'npm', args });
    },
  });
}

export async function startAzurite() {
  const { BlobServiceClient } = await import('@azure/storage-blob');
  const main = join(await installAzurite(), 'node_modules/azurite/dist/src/blob/main.js');
  const [account, key, port] = ['emulated', randomBytes(64).toString('base64'), await claimPort()];
  // The SDK is often newer than the versions of the API that Azurite knows.
  const flags = ['--disableTelemetry', '--skipApiVersionCheck', '--inMemoryPersistence', '--silent'];
  const server = await startServer({
    name: 'Azurite',
    prepare: async (HOME) => ({
      file: process.execPath,
      args: [main, '--blobHost', LOOPBACK, '--blobPort', String(port), ...flags],
      env: { HOME, AZURITE_ACCOUNTS: `${account}:${key}` },
    }),
    isReady: () => isListening(port),
  });
  const endpoint = `http://${LOOPBACK}:${port}`;
  const envFor = (at = endpoint) => ({
    AZURE_STORAGE_CONNECTION_STRING: `DefaultEndpointsProtocol=http;AccountName=${account};AccountKey=${key};BlobEndpoint=${at}/${account}`,
  });
  const client = BlobServiceClient.fromConnectionString(envFor().AZURE_STORAGE_CONNECTION_STRING);
  const { containerClient: container } = await client.createContainer(BUCKET);
  const put = (name, body, options?) => container.uploadBlockBlob(name, body, body.length, options);
  return { ...server, scheme: 'az', endpoint, envFor, put, account, key, container };
}

export async function startS3() {
  const server = await startLocalStack();
  const { endpoint } = server;
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
  const client = new S3Client({ endpoint, region: 'us-east-1', forcePathStyle: true, credentials });
  await client.send(new CreateBucketCommand({ Bucket: BUCKET }));
  const put = (Key, Body, options?) => client.send(new PutObjectCommand({ Bucket: BUCKET, Key, Body, ...options }));
  return { ...server, scheme: 's3', envFor: (at = endpoint) => clientVariables(at), put, client };
}
