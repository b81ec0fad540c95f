/** All in PEM form. */
export interface NodeTls {
  readonly key: string;
  readonly cert: string;
  /** If given, a client must show a certificate that this authority signed. */
  readonly clientCa?: string;
}

export interface Security {
  /** Refuses clients that do not use TLS. */
  readonly tls?: NodeTls;
  /** Asks for a login and checks permissions. The superuser is `cassandra`, and so is its password. */
  readonly passwords?: boolean;
}

export function securityYaml({ tls, passwords }: Security): Record<string, unknown> {
  return {
    ...(passwords && { authenticator: 'PasswordAuthenticator', authorizer: 'CassandraAuthorizer' }),
    ...(tls && {
      client_encryption_options: {
        enabled: true,
        optional: false,
        require_client_auth: tls.clientCa !== undefined,
        ssl_context_factory: {
          class_name: 'org.apache.cassandra.security.PEMBasedSslContextFactory',
          parameters: { private_key: tls.key + tls.cert, trusted_certificates: tls.clientCa ?? tls.cert },
        },
      },
    }),
  };
}
