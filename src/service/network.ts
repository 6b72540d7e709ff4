// Makes the machine's interfaces, addresses and routes follow the router's model. Its caller runs one call at a time.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { planNetwork } from '../compiler/router/network.ts';
import { NO_NETWORK, type NetworkPlan, type NetworkState, type Originals } from '../compiler/router/plan.ts';
import { watch } from '../kernel/changes.ts';
import { execute, executeEach } from '../kernel/execute.ts';
import { readNetwork, writeSetting } from '../kernel/network.ts';
import { explain } from '../net/refusal.ts';
import type { Cidr } from '../net/subnet.ts';
import type { Router } from '../pipeline/router.ts';
import { endangered, revive } from './casualties.ts';
import { bootId, replaceFile } from '../kernel/files.ts';
import type { Log } from './log.ts';

const FORMAT = 1;
/** A command may undo more than it was asked to, as when an address takes its routes along. */
const MOST_ROUNDS = 3;

interface Stored {
  readonly format: number;
  readonly boot: string;
  readonly originals: Originals;
}

/** With one, a command that fails is reported there, and the others are still run. */
type Tolerate = (failure: unknown) => void;

const isUsed = ({ interfaces, routes, forwarding, tracked }: Router): boolean =>
  forwarding[4] ||
  tracked !== undefined ||
  routes.length > 0 ||
  interfaces.some(({ up, mtu }) => (up ?? mtu) !== undefined);

export class Network {
  private readonly path: string;
  private originals: Originals = {};
  private state: NetworkState = NO_NETWORK;
  /** Routes and interfaces of Weir's may be in the kernel. A gateway that only shapes never looks at it again. */
  private isInvolved = true;
  private unwatch: (() => void) | undefined;

  constructor(
    stateDir: string,
    private readonly log: Pick<Log, 'warning'>,
    private readonly disturbed?: () => void,
  ) {
    this.path = join(stateDir, 'network.json');
    try {
      const { format, boot, originals } = JSON.parse(readFileSync(this.path, 'utf8')) as Stored;
      if (format === FORMAT && boot === bootId()) this.originals = originals;
    } catch {
      // Without them, what the machine has now counts as its own.
    }
  }

  /** By interface, as last read. */
  get addresses(): ReadonlyMap<string, readonly Cidr[]> {
    return new Map(this.state.links.map(({ name, addresses }) => [name, addresses]));
  }

  /** Reads the kernel, and touches nothing. */
  async plan(router: Router): Promise<NetworkPlan> {
    this.state = this.isInvolved || isUsed(router) ? await readNetwork() : NO_NETWORK;
    return planNetwork(router, this.state, this.originals);
  }

  /** Makes and joins the interfaces. Returns the same plan if there was nothing to do, and else one for the rest. */
  async build(router: Router, plan: NetworkPlan, tolerate?: Tolerate): Promise<NetworkPlan> {
    this.follow(this.isInvolved || isUsed(router));
    return this.carryOut(router, await this.carryOut(router, plan, 'structure', tolerate), 'joining', tolerate);
  }

  /** Lets packets flow. Returns the plan as it stands after that. */
  async open(router: Router, plan: NetworkPlan, tolerate?: Tolerate): Promise<NetworkPlan> {
    this.remember({ ...this.originals, ...plan.originals });
    for (const [name, value] of plan.settings) writeSetting(name, value);
    const done = await this.carryOut(router, plan, 'addressing', tolerate);
    const waiting = await revive(this.originals);
    this.remember({ ...done.originals, ...(isUsed(router) ? waiting : {}) });
    this.follow(isUsed(router));
    return done;
  }

  close(): void {
    this.unwatch?.();
    this.unwatch = undefined;
  }

  private async carryOut(
    router: Router,
    first: NetworkPlan,
    part: 'structure' | 'joining' | 'addressing',
    tolerate: Tolerate | undefined,
  ): Promise<NetworkPlan> {
    let plan = first;
    let failure: unknown;
    for (let round = 1; round <= MOST_ROUNDS && plan[part].length > 0; round++) {
      // Noting the originals first lets a restarted service put them back.
      const originals = { ...this.originals, ...plan.originals };
      this.remember({ ...originals, ...(await endangered(plan[part], this.state.links, originals)) });
      if (tolerate) failure = await executeEach(plan[part]);
      else await execute({ program: 'ip', commands: plan[part] });
      plan = await this.plan(router);
    }
    if (failure !== undefined && plan[part].length > 0) tolerate?.(failure);
    return plan;
  }

  private follow(isInvolved: boolean): void {
    this.isInvolved = isInvolved;
    if (!isInvolved) this.close();
    else if (this.disturbed) this.unwatch ??= watch('network', this.disturbed);
  }

  private remember(originals: Originals): void {
    const spell = (it: Originals): string => JSON.stringify(Object.entries(it).sort());
    if (spell(originals) === spell(this.originals)) return;
    this.originals = originals;
    try {
      if (Object.keys(originals).length === 0) {
        rmSync(this.path, { force: true });
        return;
      }
      const stored: Stored = { format: FORMAT, boot: bootId(), originals };
      replaceFile(this.path, JSON.stringify(stored));
    } catch (error) {
      this.log.warning(`after a restart the network's earlier settings cannot be put back: ${explain(error)}`);
    }
  }
}
