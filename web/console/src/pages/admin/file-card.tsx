import type { JSX } from "preact";
import { call, get } from "../../api/client";
import type { Checked, ConfigFile } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { useFetch } from "../../api/use-poll";
import { diffOf } from "../../draft/text";
import { chooseFile, download } from "../../lib/files";
import type { JsonObject } from "../../lib/json";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { Dialog, openDialog } from "../../ui/dialog";
import { Card, Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import { ReplaceDialog, usePreview } from "./replace-dialog";

interface UploadProps {
  title: string;
  body: Blob;
  checked: Checked;
  onClose: () => void;
}

/** The file goes to the daemon as it is, so that its comments are kept. */
function UploadDialog({ title, body, checked, onClose }: UploadProps): JSX.Element {
  const preview = usePreview(async ({ base }) => {
    const diff = diffOf(base, checked.config as JsonObject);
    return { config: body, diff, method: "PUT", path: "config", body };
  }, []);
  return (
    <ReplaceDialog title={title} label="Replace" preview={preview} onClose={onClose}>
      {preview.error && <Notice tone="bad">{preview.error}</Notice>}
    </ReplaceDialog>
  );
}

async function offerUpload(file: File): Promise<void> {
  const title = `Upload ${file.name}`;
  try {
    const body = new Blob([await file.arrayBuffer()]);
    const checked = await call<Checked>("POST", "config/check?print=true", { body });
    openDialog((close) => <UploadDialog title={title} body={body} checked={checked} onClose={close} />);
  } catch (error) {
    openDialog((close) => (
      <Dialog title={title} wide onClose={close}>
        <Notice tone="bad">{messageOf(error)}</Notice>
      </Dialog>
    ));
  }
}

export function FileCard(): JSX.Element {
  const file = useFetch<ConfigFile>("config/file", useStatus().config_etag);
  const save = async (): Promise<void> => download("config.json", (await get<ConfigFile>("config/file")).text);
  return (
    <Card title="Configuration file" subtitle={<code>{file?.path ?? "…"}</code>}>
      {file?.edited_on_disk && (
        <Notice tone="warn">The file was edited by hand, and the bridge has not loaded that edit.</Notice>
      )}
      <div class="row">
        <Button onClick={save}>Download</Button>
        <AdminOnly>
          <Button onClick={() => chooseFile(".json,.jsonc,.txt", offerUpload)}>Upload…</Button>
        </AdminOnly>
      </div>
    </Card>
  );
}
