import type { CacheDetail, Overview, SettingValue } from '../views';
import type { Client } from './client';
import { byId, make, onSubmit, report, setText } from './dom';
import { exactSize } from './format';

type Control = HTMLInputElement | HTMLSelectElement;

/** A cache's settings. Only what the operator has edited is sent, and a refresh never overwrites that. */
export class SettingsForm {
  /** `shown` is what the control was last given, so any other value in it is an edit. */
  readonly #fields = new Map<string, { control: Control; shown: string }>();
  readonly #outcome = byId('settings-outcome');
  #name: string | undefined;

  constructor(
    private readonly client: Client,
    private readonly refresh: () => Promise<void>,
  ) {
    onSubmit('settings', () => report(this.#outcome, () => this.#apply()));
  }

  reset(): void {
    this.#fields.clear();
    byId('fields').replaceChildren();
    this.#outcome.textContent = '';
  }

  show({ name, settings, isFrozen }: CacheDetail, { isReadOnly, policies }: Overview): void {
    this.#name = name;
    byId<HTMLFieldSetElement>('settings-controls').disabled = isReadOnly || isFrozen;
    const note = isFrozen
      ? 'These are fixed, by dynamicConfig="false" or disableDynamicFeatures().'
      : 'A lifetime or a count of 0 is no limit. A size can be written as 64M. Changes are for this process, until it restarts.';
    setText(byId('settings-note'), note);
    for (const [setting, given] of Object.entries(settings)) {
      const field = this.#fields.get(setting) ?? this.#add(setting, given, policies);
      const value = setting.startsWith('maxBytes') ? exactSize(Number(given)) : given;
      if (textIn(field.control) !== field.shown) continue;
      field.shown = String(value);
      if (textIn(field.control) !== field.shown) put(field.control, value);
    }
  }

  #add(setting: string, value: SettingValue, policies: readonly string[]): { control: Control; shown: string } {
    const control =
      typeof value === 'string'
        ? make('select', {}, ...policies.map((policy) => new Option(policy)))
        : make('input', { type: typeof value === 'boolean' ? 'checkbox' : 'text', autocomplete: 'off' });
    const field = { control, shown: textIn(control) };
    byId('fields').append(make('label', {}, setting, control));
    this.#fields.set(setting, field);
    return field;
  }

  async #apply(): Promise<string> {
    const edits = [...this.#fields]
      .map(([setting, field]) => ({ setting, field, text: textIn(field.control) }))
      .filter(({ field, text }) => text !== field.shown);
    if (edits.length === 0) return 'Nothing was edited.';
    await this.client.configure(
      this.#name!,
      Object.fromEntries(edits.map(({ setting, field }) => [setting, valueIn(field.control)])),
    );
    for (const { field, text } of edits) field.shown = text;
    await this.refresh();
    return 'Applied.';
  }
}

function textIn(control: Control): string {
  return control.type === 'checkbox' ? String(control.checked) : control.value.trim();
}

function put(control: Control, value: SettingValue): void {
  if (typeof value === 'boolean') (control as HTMLInputElement).checked = value;
  else control.value = String(value);
  // The application's own policy is not among the built-in ones.
  if (control instanceof HTMLSelectElement && control.selectedIndex < 0) {
    control.add(make('option', { selected: true, disabled: true }, String(value)));
  }
}

/** Text goes as it was typed, for the server to read as it reads a file. */
function valueIn(control: Control): SettingValue {
  return control.type === 'checkbox' ? control.checked : textIn(control);
}
