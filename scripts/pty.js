// Runs a shell command on a real pseudo-terminal, through util-linux's `script`, and keeps the screen in an emulator.
import { execFileSync, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import xterm from '@xterm/headless';

/** Before the command, the shell names its terminal in a window title. */
const NAME_TERMINAL = `printf '\\033]2;%s\\007' "$(tty)"`;
const MOST_MS_TO_SHOW = 60_000;

/** Emits `change` whenever the screen has taken more output. */
export class Pty extends EventEmitter {
  /** All that the terminal was sent. */
  output = '';
  #child;
  #device = '';
  #hasEnded = false;

  /**
   * @param {string} command
   * @param {{ columns?: number, rows?: number, cwd?: string, env?: NodeJS.ProcessEnv }} options
   */
  constructor(command, { columns = 80, rows = 24, cwd, env } = {}) {
    super();
    this.screen = new xterm.Terminal({ cols: columns, rows, scrollback: 10_000, allowProposedApi: true });
    this.screen.onTitleChange((title) => {
      this.#device ||= title;
    });
    // The shell outlives a Ctrl-C, as an interactive one does.
    const shell = `trap : INT; stty cols ${columns} rows ${rows}; ${NAME_TERMINAL}; ${command}`;
    this.#child = spawn('script', ['--quiet', '--return', '--flush', '--command', shell, '/dev/null'], {
      cwd,
      env: { ...process.env, SHELL: '/bin/sh', TERM: 'xterm-256color', NO_COLOR: '', ...env },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    this.#child.stdin.on('error', () => {});
    this.#child.stdout.setEncoding('utf8').on('data', (text) => {
      this.output += text;
      this.screen.write(text, () => this.emit('change'));
    });
    /** Resolves to the exit status, once the screen is final. */
    this.ended = once(this.#child, 'close').then(async ([status]) => {
      await new Promise((resolve) => this.screen.write('', resolve));
      this.#hasEnded = true;
      this.emit('change');
      return status;
    });
  }

  /** The scrollback and the screen, with wrapped lines joined and no blank lines at the end. */
  get text() {
    const { active } = this.screen.buffer;
    let text = '';
    for (let row = 0; row < active.length; row++) {
      const continues = active.getLine(row + 1)?.isWrapped;
      text += active.getLine(row).translateToString(!continues) + (continues ? '' : '\n');
    }
    return text.trimEnd();
  }

  /** @param {RegExp} pattern Resolves to the text once it matches. */
  async shows(pattern) {
    const signal = AbortSignal.timeout(MOST_MS_TO_SHOW);
    while (!pattern.test(this.text)) {
      if (this.#hasEnded) throw new Error(`The command ended before the screen showed ${pattern}:\n${this.text}`);
      await once(this, 'change', { signal }).catch(() => {
        throw new Error(`The screen did not show ${pattern} within ${MOST_MS_TO_SHOW} ms:\n${this.text}`);
      });
    }
    return this.text;
  }

  /** @param {string} keys */
  type(keys) {
    this.#child.stdin.write(keys);
  }

  /** @type {(columns: number, rows: number) => void} */
  resize(columns, rows) {
    this.screen.resize(columns, rows);
    this.announceSize(columns, rows);
  }

  /** @type {(columns: number, rows: number) => void} Tells the command, and leaves the screen as it is. */
  announceSize(columns, rows) {
    execFileSync('stty', ['-F', this.#device, 'cols', String(columns), 'rows', String(rows)]);
  }

  /** Hangs up. */
  close() {
    this.#child.kill('SIGKILL');
  }
}
