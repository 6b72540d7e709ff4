// Everything that a configuration sets on the machine, in the order that keeps it closed and loses no packet. One
// repeatable "make it so", whose caller runs one call at a time.
import type { Feature } from '../compiler/plan.ts';
import type { NetworkPlan } from '../compiler/router/plan.ts';
import type { Grown } from '../config/auto-classes.ts';
import type { Accepted } from '../config/evaluate.ts';
import type { Config } from '../config/schema.ts';
import { pipelineAt } from '../config/timing.ts';
import { explain, Refusal } from '../net/refusal.ts';
import { withDomains } from '../pipeline/domains.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { NO_ROUTER } from '../pipeline/router.ts';
import { HostWatch } from './host-watch.ts';
import { Identity } from './identity.ts';
import { KernelMirror } from './kernel-mirror.ts';
import type { Journal } from './log.ts';
import { Network } from './network.ts';
import { Programs } from './programs/programs.ts';
import type { DryStep, Rename } from './protocol.ts';
import { Shaper, type Prepared } from './shaper.ts';
import { Watchers, type Turns } from './watching/watchers.ts';

/** A change that has been worked out, and has touched nothing yet. */
export interface Intended {
  readonly system: Config['system'];
  readonly accepted: Accepted;
  readonly grown: Grown;
  /** None takes everything out. */
  readonly pipeline: Pipeline | undefined;
  readonly renames: readonly Rename[] | undefined;
  readonly network: NetworkPlan;
  readonly shaping: Prepared;
}

export function stepsIn({ network, shaping }: Intended, programs: readonly string[] = []): DryStep[] {
  const { make, retire } = shaping.transition;
  const steps: DryStep[] = [
    { program: 'ip', commands: [...network.structure, ...network.joining] },
    ...make.map(({ program, commands }) => ({ program, commands })),
    { program: 'sysctl', commands: network.settings.map(([name, value]) => `net/${name}=${value}`) },
    { program: 'ip', commands: network.addressing },
    { program: 'weir', commands: programs },
    ...retire,
  ];
  return steps.filter(({ commands }) => commands.length > 0);
}

export class Appliance {
  readonly shaper: Shaper;
  readonly programs: Programs;
  readonly identity: Identity;
  readonly watchers: Watchers;
  /** The last that was put in force. */
  pipeline: Pipeline | undefined;

  private readonly mirror: KernelMirror;
  private readonly network: Network;
  private readonly hosts: HostWatch;
  private networkNotes: readonly string[] = [];

  /** `disturbed` is called when the machine may no longer be as it should. */
  constructor(stateDir: string, features: ReadonlySet<Feature>, log: Journal, disturbed: () => void, turns: Turns) {
    this.mirror = new KernelMirror(disturbed);
    this.shaper = new Shaper(this.mirror, features, stateDir, log);
    this.network = new Network(stateDir, log, disturbed);
    this.hosts = new HostWatch(disturbed);
    this.programs = new Programs(stateDir, log);
    this.identity = new Identity(log);
    this.watchers = new Watchers(stateDir, log, this.shaper, this.programs, turns);
  }

  /** What waits, or is not as it was asked for. */
  get warnings(): string[] {
    return [...this.networkNotes, ...this.shaper.compiled.warnings, ...this.watchers.warnings];
  }

  /** Makes the next change read the kernel's qdiscs afresh. */
  doubt(): void {
    this.mirror.doubt();
  }

  async intend(accepted: Accepted, renames?: readonly Rename[]): Promise<Intended> {
    const grown = this.watchers.autoClasses.grow(accepted, renames);
    const [{ system }, pipeline] = [accepted.config, pipelineAt(grown)];
    const network = await this.network.plan(pipeline.router);
    return { system, accepted, grown, pipeline, renames, network, shaping: this.shape(pipeline, renames) };
  }

  /** The box keeps its name and its log. */
  async intendRemoval(accepted: Accepted): Promise<Intended> {
    const system = accepted.config.system && { ...accepted.config.system, ntp: undefined };
    const [grown, network] = [this.watchers.autoClasses.grow(accepted), await this.network.plan(NO_ROUTER)];
    const shaping = this.shaper.prepareRemoval();
    return { system, accepted, grown, pipeline: undefined, renames: undefined, network, shaping };
  }

  /** Changes only the shaping, for what has been learnt from traffic. Returns whether the kernel had to be changed. */
  async reshape(accepted: Accepted): Promise<boolean> {
    this.watchers.autoClasses.takeChanges(accepted);
    const grown = this.watchers.autoClasses.grow(accepted);
    const pipeline = pipelineAt(grown);
    const shaping = this.shape(pipeline);
    await this.shaper.apply(
      shaping,
      () => Promise.resolve(void (this.pipeline = pipeline)),
      () => this.watchers.follow(shaping, accepted, grown),
    );
    return shaping.transition.make.length + shaping.transition.retire.length > 0;
  }

  /** A pipeline with the addresses that its hosts and names have now. */
  resolve(pipeline: Pipeline): Pipeline {
    return withDomains(HostWatch.resolve(pipeline), this.watchers.domains.addressesOf);
  }

  /** Refuses a change that could be only partly made here. Returns its steps. */
  vet(intended: Intended): DryStep[] {
    const { network, system, pipeline } = intended;
    if (network.conflicts.length > 0) throw new Refusal(network.conflicts.join('; '), 'choose another name');
    return stepsIn(intended, this.programs.prepare(system, pipeline?.router ?? NO_ROUTER));
  }

  /**
   * Calls `switched` when all is in force, and only the old classes are left to delete. Without it, as in a repair,
   * all else is finished even if an interface, an address or a program fails.
   */
  async apply(intended: Intended, switched?: () => void): Promise<void> {
    const { system, accepted, grown, pipeline, renames } = intended;
    const router = pipeline?.router ?? NO_ROUTER;
    const failures: string[] = [];
    const tolerate = switched ? undefined : (error: unknown): undefined => void failures.push(explain(error));
    const attempt = <T>(action: Promise<T>): Promise<T | undefined> => action.catch(tolerate);

    const built = await attempt(this.network.build(router, intended.network, tolerate));
    if (built !== intended.network) this.doubt();
    const shaping = built === intended.network ? intended.shaping : this.shape(pipeline, renames);
    const finish = async (): Promise<void> => {
      const opened = built && (await attempt(this.network.open(router, built, tolerate)));
      await attempt(this.programs.apply(system, router));
      await this.identity.apply(system);
      switched?.();
      this.networkNotes = opened ? [...opened.conflicts, ...opened.warnings] : [];
      this.pipeline = pipeline;
      this.hosts.follow(pipeline ?? { policies: [], router });
    };
    const watch = (): void => (pipeline ? this.watchers.follow(shaping, accepted, grown) : this.watchers.pause());
    if (pipeline) this.watchers.expect(shaping);
    await this.shaper.apply(shaping, finish, watch);
    if (pipeline === undefined) await this.watchers.resetter.tidy();
    if (failures.length > 0) throw new Refusal(failures.join('; '));
  }

  /** Stops the programs. All else stays in force. */
  async close(): Promise<void> {
    for (const part of [this.mirror, this.network, this.hosts]) part.close();
    await this.watchers.close();
    await this.programs.close();
    this.identity.close();
  }

  private shape(pipeline: Pipeline | undefined, renames?: readonly Rename[]): Prepared {
    if (pipeline === undefined) return this.shaper.prepareRemoval();
    return this.shaper.prepare(this.resolve(pipeline), this.network.addresses, renames);
  }
}
