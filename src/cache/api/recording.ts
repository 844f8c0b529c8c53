import type { Log } from '../../core/logger';
import type { Engine } from '../../engine/engine';
import { KeyRecorder, type KeyRecording, type RecordKeysOptions } from '../../engine/key-recorder';

/** The operation that logs the keys that are read. */
export class Recording {
  constructor(
    private readonly engine: Pick<Engine, 'recorder'>,
    private readonly log: Log,
  ) {}

  recordKeys(path: string | URL, options: RecordKeysOptions = {}): KeyRecording {
    const { engine } = this;
    engine.recorder?.stop();
    const recorder = (engine.recorder = new KeyRecorder(path, options, this.log, () => (engine.recorder = undefined)));
    return { stop: () => recorder.stop() };
  }
}
