import type { Cluster } from '../../src/cluster/cluster.ts';
import type { Cohort } from '../../src/system/cohort.ts';
import type { SystemServices } from '../../src/system/services.ts';
import type { SocketOptions } from '../../src/transport/socket-options.ts';
import type { HookContext, WebSocketHandler } from '../hooks.ts';
import type { Platform } from '../platform.ts';
import type { Topics } from '../topic/topics.ts';
import type { Route } from './route.ts';
import type { WaitingCall } from './waiting-call.ts';

/** What a connection needs of the node that it is on. */
export interface ConnectionNode<Client> {
  readonly system: SystemServices;
  readonly cluster: Pick<Cluster, 'kind' | 'connected' | 'echo'>;
  readonly sockets: SocketOptions;
  readonly compress: boolean;
  readonly dev: boolean;
  readonly debug: boolean;
  readonly platform: Platform;
  readonly hooks: WebSocketHandler;
  readonly topics: Pick<
    Topics,
    'add' | 'remove' | 'linked' | 'flushFor' | 'publishRaw' | 'diverted' | 'held'
  >;
  readonly routes: { find(topic: string): Route<Client> | undefined };
  readonly methods: ReadonlyMap<string, (connection: Client, params: unknown) => unknown>;
  readonly connections: {
    readonly context: HookContext;
    readonly calls: Cohort<WaitingCall>;
    opened(connection: Client): void;
    closed(connection: Client): void;
    track(closeHook: Promise<void> | undefined): void;
  };
}
