// The programs that the router's settings call for: dnsmasq, dhcpcd, pppd and chronyd.
import { existsSync, writeFileSync } from 'node:fs';
import { compilePrograms } from '../../compiler/router/programs/compile.ts';
import { DNSMASQ } from '../../compiler/router/programs/dnsmasq.ts';
import { FILES, titleOf, type Program } from '../../compiler/router/programs/program.ts';
import type { Config } from '../../config/schema.ts';
import { nameServersOf, ntpServersOf } from '../../config/system.ts';
import { watch } from '../../kernel/changes.ts';
import { DAEMON_TOOLS, hasOnlyRoot, hasPppoe, isInstalled } from '../../kernel/daemon.ts';
import { readLinks } from '../../kernel/links.ts';
import { explain, Refusal } from '../../net/refusal.ts';
import { NO_ROUTER, type Router } from '../../pipeline/router.ts';
import { isFirmware } from '../../firmware/places.ts';
import type { Log } from '../log.ts';
import { Queue } from '../queue.ts';
import { Folder, readText } from './folder.ts';
import { readLeases } from './leases.ts';
import { asResolvConf, firstOf, learntIn, RESOLV_CONF, serversIn } from './name-servers.ts';
import type { LeaseReport, ProgramReport } from './reports.ts';
import { Supervisor } from './supervisor.ts';

/** An adopted program is no child of the service, so its end has to be looked for. */
const LOOK_EVERY_MS = 500;

const programsFor = (system: Config['system'], router: Router): Program[] =>
  compilePrograms(router, ntpServersOf(system), { isFirmware: isFirmware(), hasOnlyRoot: hasOnlyRoot() });

function checkRunnable(program: Program): void {
  for (const [command, from] of Object.entries({ [program.command]: program.package, ...DAEMON_TOOLS })) {
    if (!isInstalled(command)) throw new Refusal(`the program ${command} is missing`, `install the package ${from}`);
  }
  if (program.command === 'pppd' && !hasPppoe()) {
    throw new Refusal(
      `${program.interface ?? ''} needs PPPoE, which this kernel lacks or keeps from Weir`,
      'run as root, on a kernel with the modules ppp_generic and pppoe',
    );
  }
}

export class Programs {
  private readonly supervisors = new Map<string, Supervisor>();
  private readonly queue = new Queue();
  private wanted: readonly Program[] = [];
  private router = NO_ROUTER;
  private nameServers: readonly string[] = [];
  private stopWatching: (() => void) | undefined;
  private isLookPending = false;
  private lastTrouble: string | undefined;
  private closed = false;

  constructor(
    private readonly stateDir: string,
    private readonly log: Log,
  ) {
    for (const id of Folder.noted(stateDir)) this.supervisor(id);
  }

  /** Touches nothing. Refuses what this machine cannot run, and returns what `apply` would do. */
  prepare(system: Config['system'], router: Router): string[] {
    const programs = programsFor(system, router);
    const links = programs.length > 0 ? readLinks() : [];
    const starts = programs.flatMap((program) => {
      const known = this.supervisors.get(program.id);
      const intent = known ? known.intent(program, links) : 'start';
      if (intent !== undefined) checkRunnable(program);
      // One that waits, for its interface or its restart, is not this change's doing.
      const isUnchanged = this.wanted.some((it) => JSON.stringify(it) === JSON.stringify(program));
      return intent === undefined || isUnchanged ? [] : [`${intent} ${titleOf(program)}`];
    });
    return [...this.unwanted(programs).flatMap(([, { title }]) => (title ? [`stop ${title}`] : [])), ...starts];
  }

  /** Makes it so, restarting only the programs whose settings changed. Throws if one does not come up. */
  apply(system: Config['system'], router: Router): Promise<void> {
    return this.queue.run(async () => {
      if (this.closed) return;
      [this.wanted, this.router, this.nameServers] = [programsFor(system, router), router, nameServersOf(system)];
      this.watch(this.wanted.length > 0);
      await this.settle(true);
    });
  }

  /** Stops the programs, and leaves leased addresses in place. */
  close(): Promise<void> {
    this.closed = true;
    return this.queue.run(async () => {
      this.watch(false);
      await Promise.all([...this.supervisors.values()].map((it) => it.stop()));
    });
  }

  leases(): LeaseReport[] {
    const { dhcp } = this.router;
    return dhcp.length > 0 ? readLeases(readText(this.folder(DNSMASQ).file(FILES.leases)), dhcp, Date.now()) : [];
  }

  states(): ProgramReport[] {
    return this.wanted.map((program) => this.supervisor(program.id).report(program));
  }

  private folder(id: string): Folder {
    return new Folder(this.stateDir, id);
  }

  private supervisor(id: string): Supervisor {
    const it = this.supervisors.get(id) ?? new Supervisor(this.folder(id), this.log);
    this.supervisors.set(id, it);
    return it;
  }

  private unwanted(programs: readonly Program[]): [string, Supervisor][] {
    return [...this.supervisors].filter(([id]) => !programs.some((it) => it.id === id));
  }

  /** One program's failure does not keep the others from starting. */
  private async settle(insist: boolean): Promise<void> {
    for (const [id, supervisor] of this.unwanted(this.wanted).reverse()) {
      await supervisor.remove();
      this.supervisors.delete(id);
    }
    this.passOnNameServers();
    if (this.wanted.length === 0) return;
    const before = readLinks();
    // Last first, so that a client can still release its lease over the session under it.
    for (const it of [...this.wanted].reverse()) await this.supervisor(it.id).retire(it, before);
    const links = readLinks();
    const results = await Promise.allSettled(this.wanted.map((it) => this.supervisor(it.id).settle(it, links, insist)));
    const failures = results.flatMap((it) => (it.status === 'rejected' ? [explain(it.reason)] : []));
    if (failures.length > 0) throw new Refusal(failures.join('; '));
  }

  /** The configured ones, else the provider's, else the machine's. */
  upstreamServers(): string[] {
    const sources = [
      () => this.nameServers,
      () =>
        this.wanted
          .filter(({ id }) => this.supervisor(id).isRunning)
          .flatMap((it) => learntIn(this.folder(it.id), it.interface)),
      () => (isFirmware() ? [] : serversIn(readText(RESOLV_CONF))),
    ];
    return firstOf(...sources);
  }

  /** dnsmasq notices a change to its list by itself. */
  private passOnNameServers(): void {
    try {
      if (this.router.dhcp.length > 0) {
        const folder = this.folder(DNSMASQ);
        // It reads the list after it has given up root. Left to itself it would make the leases readable to all.
        folder.write(FILES.upstream, asResolvConf(this.upstreamServers()), 0o644);
        if (!existsSync(folder.file(FILES.leases))) folder.write(FILES.leases, '');
      }
      const own = isFirmware() ? asResolvConf(this.upstreamServers()) : undefined;
      // In place, since on a read-only root this is a link.
      if (own !== undefined && own !== readText(RESOLV_CONF)) writeFileSync(RESOLV_CONF, own);
    } catch (error) {
      this.complain(`cannot pass the name servers on: ${explain(error)}`);
    }
  }

  private complain(trouble: string): void {
    if (trouble !== this.lastTrouble) this.log.error(trouble);
    this.lastTrouble = trouble;
  }

  private watch(isOn: boolean): void {
    if (isOn === (this.stopWatching !== undefined)) return;
    this.stopWatching?.();
    this.stopWatching = undefined;
    if (!isOn) return;
    const unwatchLinks = watch('links', () => this.look());
    const timer = setInterval(() => {
      this.passOnNameServers();
      if ([...this.supervisors.values()].some((it) => it.wantsAttention)) this.look();
    }, LOOK_EVERY_MS);
    this.stopWatching = () => {
      clearInterval(timer);
      unwatchLinks();
    };
  }

  private look(): void {
    if (this.isLookPending) return;
    this.isLookPending = true;
    this.queue
      .run(async () => {
        this.isLookPending = false;
        if (!this.closed) await this.settle(false);
      })
      .catch((error: unknown) => this.complain(explain(error)));
  }
}

/** Without a service: stops the programs and takes back what they configured. Returns whether there were any. */
export async function stopLeftovers(stateDir: string): Promise<boolean> {
  const ignore = (): void => undefined;
  const folders = Folder.noted(stateDir).map((id) => new Folder(stateDir, id));
  for (const folder of folders) await new Supervisor(folder, { info: ignore, warning: ignore, error: ignore }).remove();
  return folders.length > 0;
}
