import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Namespace } from '../kernel/namespace.ts';
import { Refusal } from '../net/refusal.ts';
import { Host } from './host.ts';

const BRIDGE_FILTERS = ['iptables', 'ip6tables', 'arptables'].map((tables) => `bridge/bridge-nf-call-${tables}`);
const CHECKS = ['all', 'default'].flatMap((on) => [`ipv4/conf/${on}/rp_filter`, `ipv6/conf/${on}/accept_dad`]);
const CHATTER = ['ipv6/conf/default/router_solicitations'];
const FORWARDING = ['ipv4/ip_forward', 'ipv6/conf/all/forwarding'];

export interface SandboxOptions {
  /** The built agent.ts. */
  readonly agentBundle: string;
  /** On unless the caller is root, who is better off without: in one, nft cannot send more than about 200 KB. */
  readonly userNamespace?: boolean | undefined;
}

/** Owns hosts and a folder for their files, and removes them all at once. */
export class Sandbox {
  private readonly namespaces: Promise<Namespace>[] = [];
  private folder: string | undefined;
  private closing: Promise<void> | undefined;
  private readonly ending = new AbortController();

  constructor(private readonly options: SandboxOptions) {}

  private requireOpen(): void {
    if (this.closing) throw new Refusal('the private network is closed');
  }

  /** Fires when closing begins. */
  get closed(): AbortSignal {
    return this.ending.signal;
  }

  /** A temporary folder, made on first use. */
  get directory(): string {
    this.requireOpen();
    if (this.folder === undefined) {
      this.folder = mkdtempSync(join(tmpdir(), 'weir-lab-'));
      // Programs die with this process by themselves; a folder does not.
      process.on('exit', this.removeFolder);
    }
    return this.folder;
  }

  /** A machine with no links yet, which accepts any source address and can use a new address at once. */
  async host({ forwarding = false } = {}): Promise<Host> {
    this.requireOpen();
    const { agentBundle, userNamespace = process.geteuid?.() !== 0 } = this.options;
    const made = this.namespaces[0]?.then((first) => first.sibling()) ?? Namespace.create(userNamespace);
    this.namespaces.push(made);
    const host = new Host(await made, agentBundle);
    const bridging = BRIDGE_FILTERS.filter((setting) => existsSync(`/proc/sys/net/${setting}`));
    // A new namespace inherits IPv4 settings from the machine, so forwarding is set either way.
    await host.set([...CHECKS, ...CHATTER, ...bridging, ...(forwarding ? [] : FORWARDING)], '0');
    if (forwarding) await host.set(FORWARDING, '1');
    return host;
  }

  /** Kills every program and deletes the folder. Whatever was still under way fails. */
  close(): Promise<void> {
    return (this.closing ??= this.remove());
  }

  private async remove(): Promise<void> {
    this.ending.abort();
    await Promise.allSettled(this.namespaces.map(async (namespace) => (await namespace).close()));
    this.removeFolder();
    process.off('exit', this.removeFolder);
  }

  private readonly removeFolder = (): void => {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  };
}
