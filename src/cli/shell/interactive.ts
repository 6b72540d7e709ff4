// The shell on a terminal.
import { setTimeout as sleep } from 'node:timers/promises';
import { spellPath } from '../../config/statements.ts';
import { errorCode, explain, isRefusal } from '../../net/refusal.ts';
import { printable } from '../../net/text.ts';
import { author } from '../author.ts';
import { stateDirOf, type CommonOptions } from '../client.ts';
import { drawUnconfirmed } from '../views/commits.ts';
import { complete, explainNext } from './completion.ts';
import { execute, warnOfLoss } from './execute.ts';
import { Session } from './session.ts';
import { History, historyFolder } from './terminal/history.ts';
import { control, ENTER, TAB } from './terminal/keys.ts';
import { LineEditor } from './terminal/line-editor.ts';
import { Terminal } from './terminal/terminal.ts';
import { split } from './words.ts';

const NEWS_INTERVAL_MS = 500;
/** Completion does not wait longer for a busy service. */
const NAMES_PATIENCE_MS = 1000;
/** A login must not end in a blank screen when the service hangs. */
const GREETING_PATIENCE_MS = 5000;

function describeFailure(error: unknown): string[] {
  const isExpected = isRefusal(error) || errorCode(error) !== undefined || !(error instanceof Error);
  return (isExpected ? [`error: ${explain(error)}`] : `internal error: ${String(error.stack)}`.split('\n')).map(
    printable,
  );
}

class Dialogue {
  private readonly terminal = new Terminal();
  private readonly session: Session;
  private readonly history: History;
  private readonly user = author();

  constructor(options: CommonOptions) {
    this.session = new Session(options, this.terminal);
    this.history = new History(historyFolder(stateDirOf(options)));
  }

  async run(): Promise<void> {
    const { session, terminal } = this;
    try {
      await this.attempt(() => this.greet());
      void this.passOnNews();
      while (!session.hasEnded) {
        if (session.candidate)
          terminal.screen.write(['', printable(`[${`edit ${spellPath(session.level)}`.trimEnd()}]`)]);
        const line = await this.readLine();
        if (line === undefined) break;
        await this.attempt(() => execute(session, line));
      }
      warnOfLoss(session);
    } finally {
      session.hasEnded = true;
      terminal.close();
    }
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => this.terminal.tell(describeFailure(error)));
  }

  private async greet(): Promise<void> {
    const hint = 'Waiting for the service. Ctrl-C goes on without it.';
    const timer = setTimeout(() => this.terminal.tell([hint]), GREETING_PATIENCE_MS);
    const report = await this.session.call('system', null).finally(() => clearTimeout(timer));
    const { version, revision, unconfirmed, hostname } = report;
    this.session.hostname = hostname;
    this.terminal.tell([`Weir ${version}, revision ${revision}. Type ? for help.`]);
    if (unconfirmed) this.terminal.tell([drawUnconfirmed(unconfirmed)]);
    this.session.watch(unconfirmed);
  }

  /** Speaks up only at a prompt, never inside a page or another screen. */
  private async passOnNews(): Promise<void> {
    while (!this.session.hasEnded) {
      await sleep(NEWS_INTERVAL_MS, undefined, { ref: false });
      if (this.terminal.screen.isPrompting) this.terminal.interject(await this.session.news());
    }
  }

  /** None once the terminal is gone. */
  private async readLine(): Promise<string | undefined> {
    const { session, terminal } = this;
    const { screen, keyboard } = terminal;
    const prompt = printable(`${this.user}@${session.hostname.replace(/\..*/, '')}${session.candidate ? '#' : '>'} `);
    const editor = new LineEditor(this.history.lines);
    let names: Promise<unknown> | undefined;
    for (;;) {
      // Pasted text is drawn once for each line, not for each character.
      if (!keyboard.hasKeys) terminal.prompt(prompt, editor);
      const key = await keyboard.next();
      if (key === undefined) return undefined;
      if (key === ENTER) {
        screen.finishLine(prompt + editor.text);
        this.history.add(editor.text);
        return editor.text;
      } else if (key === control('c')) {
        screen.finishLine(`${prompt}${editor.text}^C`);
        return '';
      } else if (key === control('d') && editor.text === '') {
        screen.finishLine(`${prompt}exit`);
        return session.candidate ? 'exit configuration-mode' : 'exit';
      } else if (key === control('l')) {
        screen.finishLine(prompt + editor.text);
      } else if (key === TAB && keyboard.hasKeys && /(^|\s)$/.test(editor.before)) {
        // Pasted indentation.
        editor.press(' ');
      } else if (key === TAB || (key === '?' && split(editor.before).within === undefined)) {
        await (names ??= Promise.race([session.learnNames(), sleep(NAMES_PATIENCE_MS, undefined, { ref: false })]));
        const completed = key === TAB ? complete(editor.before, session.scope) : editor.before;
        if (completed !== editor.before) {
          editor.replaceBefore(completed);
          continue;
        }
        screen.finishLine(prompt + editor.text + (key === TAB ? '' : key));
        await terminal.print(explainNext(editor.before, session.scope), true);
      } else {
        editor.press(key);
      }
    }
  }
}

export function runInteractive(options: CommonOptions): Promise<void> {
  return new Dialogue(options).run();
}
