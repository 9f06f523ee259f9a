// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The sound cards of a Raspberry Pi, a PC and other boards with HDMI, as programs see them.
 *
 * Writing the name of a model to the parameter "add" makes the next card. Each of its outputs has a
 * folder hdmi-sound/CARD.DEVICE in debugfs:
 *
 *   screen   what is plugged in, as a number of enum screen
 *   heard    the first second that a listener has heard, as 16-bit stereo
 *   length   the bytes in "heard"; writing 0 starts a new recording
 *   faults   the number of IEC958 subframes that a receiver would reject
 *   rewinds  how often a program was seen to have taken frames back
 */

#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/module.h>
#include <linux/timer.h>
#include <linux/vmalloc.h>

#include <sound/control.h>
#include <sound/core.h>
#include <sound/pcm.h>

#define RATE 48000
#define RECORDING_BYTES (RATE * 4)
#define MOST_OUTPUTS 4
#define BLOCK_FRAMES 192

enum screen { NO_SCREEN, DVI_SCREEN, SCREEN_WITHOUT_SPEAKERS, SCREEN_WITH_SPEAKERS };

enum habit {
	/* Device 0 is a jack, behind the control Master. */
	ANALOG = BIT(0),
	/* Only IEC958 subframes are taken, and only while an HDMI screen is plugged in. */
	VC4 = BIT(1),
	/* Each port has a switch that starts off, and an ELD that is empty without speakers. */
	HDA = BIT(2),
	/* The ELD is a copy from the last opening, as hdmi-codec has it if it hears of no plug. */
	STALE_ELD = BIT(3),
};

static const struct model {
	const char *name;
	/* By this alsa-lib picks the card's definitions. */
	const char *driver;
	unsigned int habits;
	int count;
	int devices[MOST_OUTPUTS];
} models[] = {
	{ "headphones", "bcm2835_headpho", ANALOG, 1, { 0 } },
	{ "vc4", "vc4-hdmi", VC4, 1, { 0 } },
	{ "old-vc4", "vc4-hdmi", VC4 | STALE_ELD, 1, { 0 } },
	{ "simple", "simple-card", STALE_ELD, 1, { 0 } },
	{ "hda-analog", "HDA-Intel", ANALOG, 1, { 0 } },
	{ "hda-gpu", "HDA-Intel", HDA, 3, { 3, 7, 8 } },
	{ "hda-both", "HDA-Intel", ANALOG | HDA, 4, { 0, 3, 7, 8 } },
	{ "sof", "sof-hda-dsp", ANALOG | HDA, 4, { 0, 3, 4, 5 } },
};

struct output {
	unsigned int habits;
	u32 screen, screen_at_opening, faults, rewinds;
	bool is_on;
	struct snd_aes_iec958 status;
	struct debugfs_blob_wrapper heard;
	struct snd_pcm_substream *stream;
	struct timer_list timer;
	/* The stream's lock guards these. */
	bool is_running;
	ktime_t started;
	u64 played, written;
};

static struct device *parent;
static struct dentry *folder;
static struct snd_card *cards[8];
static int card_count;

/* Returns the sample in a subframe. */
static s16 receive(struct output *output, u32 subframe, u64 frame, int channel)
{
	unsigned int place = frame % BLOCK_FRAMES;
	u32 preamble = channel ? 4 : place ? 2 : 8;
	bool status = subframe & BIT(30);
	bool is_sound = (subframe & 15) == preamble && !(hweight32(subframe >> 4) & 1) &&
			!(subframe & BIT(28));

	/* The channel status has to say: for consumers, linear PCM, 48 kHz. */
	if (place < 2 || (place >= 24 && place < 28))
		is_sound &= status == (place == 25);
	/* What lies past the program's last frame is an underrun, and no fault of framing. */
	if (!is_sound && frame < output->stream->runtime->control->appl_ptr)
		output->faults++;
	return is_sound ? subframe >> 12 : 0;
}

static void play_frame(struct output *output, u64 frame)
{
	struct snd_pcm_runtime *runtime = output->stream->runtime;
	void *data = runtime->dma_area + frames_to_bytes(runtime, frame % runtime->buffer_size);
	bool has_speakers = output->habits & ANALOG || output->screen == SCREEN_WITH_SPEAKERS;
	unsigned long length = READ_ONCE(output->heard.size);
	s16 samples[2];

	for (int channel = 0; channel < 2; channel++) {
		if (output->habits & VC4)
			samples[channel] = receive(output, ((u32 *)data)[channel], frame, channel);
		else
			samples[channel] = ((s16 *)data)[channel];
	}
	if (has_speakers && output->is_on && length <= RECORDING_BYTES - sizeof(samples)) {
		memcpy(output->heard.data + length, samples, sizeof(samples));
		/* A test may have started a new recording meanwhile. */
		cmpxchg(&output->heard.size, length, length + sizeof(samples));
	}
}

static snd_pcm_uframes_t pointer(struct snd_pcm_substream *stream)
{
	struct output *output = stream->private_data;
	u64 due = ktime_us_delta(ktime_get(), output->started) * RATE / USEC_PER_SEC;
	snd_pcm_uframes_t written = READ_ONCE(stream->runtime->control->appl_ptr);

	output->rewinds += written < output->written;
	output->written = written;
	while (output->is_running && output->played < due)
		play_frame(output, output->played++);
	return output->played % stream->runtime->buffer_size;
}

static void tick(struct timer_list *timer)
{
	struct output *output = container_of(timer, struct output, timer);

	snd_pcm_period_elapsed(output->stream);
	if (READ_ONCE(output->is_running))
		mod_timer(timer, jiffies + msecs_to_jiffies(10));
}

static int trigger(struct snd_pcm_substream *stream, int command)
{
	struct output *output = stream->private_data;

	output->is_running = command == SNDRV_PCM_TRIGGER_START;
	if (output->is_running) {
		output->started = ktime_get();
		mod_timer(&output->timer, jiffies + 1);
	}
	return 0;
}

static int prepare(struct snd_pcm_substream *stream)
{
	struct output *output = stream->private_data;

	output->played = 0;
	output->written = 0;
	return 0;
}

static int stop_timer(struct snd_pcm_substream *stream)
{
	struct output *output = stream->private_data;

	timer_delete_sync(&output->timer);
	return 0;
}

static int open_output(struct snd_pcm_substream *stream)
{
	struct output *output = stream->private_data;
	bool is_vc4 = output->habits & VC4;

	if (is_vc4 && output->screen < SCREEN_WITHOUT_SPEAKERS)
		return -ENODEV;
	output->screen_at_opening = output->screen;
	output->stream = stream;
	stream->runtime->hw = (struct snd_pcm_hardware){
		.info = SNDRV_PCM_INFO_INTERLEAVED | SNDRV_PCM_INFO_MMAP |
			SNDRV_PCM_INFO_MMAP_VALID,
		.formats = is_vc4 ? SNDRV_PCM_FMTBIT_IEC958_SUBFRAME_LE : SNDRV_PCM_FMTBIT_S16_LE,
		.rates = SNDRV_PCM_RATE_48000,
		.rate_min = RATE,
		.rate_max = RATE,
		.channels_min = 2,
		.channels_max = 2,
		.buffer_bytes_max = SZ_128K,
		.period_bytes_min = SZ_1K,
		.period_bytes_max = SZ_64K,
		.periods_min = 2,
		.periods_max = 32,
	};
	return 0;
}

static const struct snd_pcm_ops stream_calls = {
	.open = open_output,
	.close = stop_timer,
	.sync_stop = stop_timer,
	.prepare = prepare,
	.trigger = trigger,
	.pointer = pointer,
};

/* Fills in the ELD, which comes zeroed, and returns the length that the control has. */
static int describe_screen(struct output *output, u8 *eld)
{
	static const u8 stereo_pcm[] = { 0x09, 0x07, 0x07 };
	/* A name may hold anything, such as what has a meaning in ALSA's definitions. */
	static const char name[] = "TV \"{$x},\033";
	const int name_length = sizeof(name) - 1;
	u32 screen = output->habits & STALE_ELD ? output->screen_at_opening : output->screen;
	bool has_speakers = screen == SCREEN_WITH_SPEAKERS;

	if (output->habits & HDA && !has_speakers)
		return 0;
	if (screen != NO_SCREEN) {
		eld[0] = 2 << 3;
		eld[2] = DIV_ROUND_UP(16 + name_length + 3 * has_speakers, 4);
		eld[4] = (screen == DVI_SCREEN ? 0 : 3 << 5) | name_length;
		eld[5] = has_speakers << 4;
		eld[7] = has_speakers;
		memcpy(eld + 20, name, name_length);
		if (has_speakers)
			memcpy(eld + 20 + name_length, stereo_pcm, sizeof(stereo_pcm));
	}
	return output->habits & HDA ? 4 + 4 * eld[2] : 128;
}

static int eld_info(struct snd_kcontrol *control, struct snd_ctl_elem_info *info)
{
	u8 eld[128] = {};

	info->type = SNDRV_CTL_ELEM_TYPE_BYTES;
	info->count = describe_screen(control->private_data, eld);
	return 0;
}

static int eld_get(struct snd_kcontrol *control, struct snd_ctl_elem_value *value)
{
	memset(value->value.bytes.data, 0, sizeof(value->value.bytes.data));
	describe_screen(control->private_data, value->value.bytes.data);
	return 0;
}

static int switch_get(struct snd_kcontrol *control, struct snd_ctl_elem_value *value)
{
	struct output *output = control->private_data;

	value->value.integer.value[0] = output->is_on;
	return 0;
}

static int switch_put(struct snd_kcontrol *control, struct snd_ctl_elem_value *value)
{
	struct output *output = control->private_data;

	output->is_on = value->value.integer.value[0];
	return 1;
}

static int status_info(struct snd_kcontrol *control, struct snd_ctl_elem_info *info)
{
	info->type = SNDRV_CTL_ELEM_TYPE_IEC958;
	info->count = 1;
	return 0;
}

static int status_get(struct snd_kcontrol *control, struct snd_ctl_elem_value *value)
{
	struct output *output = control->private_data;

	value->value.iec958 = output->status;
	return 0;
}

static int status_put(struct snd_kcontrol *control, struct snd_ctl_elem_value *value)
{
	struct output *output = control->private_data;

	output->status = value->value.iec958;
	return 1;
}

/* HDA tells a port's mixer controls apart by index, counting the card's ports from 0. */
static int add_controls(struct snd_card *card, struct output *output, int device, int index)
{
	bool is_hda = output->habits & HDA;
	struct snd_kcontrol_new on = {
		.iface = SNDRV_CTL_ELEM_IFACE_MIXER,
		.name = output->habits & ANALOG ? "Master Playback Switch" :
						  "IEC958 Playback Switch",
		.index = index,
		.info = snd_ctl_boolean_mono_info,
		.get = switch_get,
		.put = switch_put,
	};
	struct snd_kcontrol_new status = {
		.iface = is_hda ? SNDRV_CTL_ELEM_IFACE_MIXER : SNDRV_CTL_ELEM_IFACE_PCM,
		.name = "IEC958 Playback Default",
		.index = index,
		.info = status_info,
		.get = status_get,
		.put = status_put,
	};
	struct snd_kcontrol_new eld = {
		.iface = SNDRV_CTL_ELEM_IFACE_PCM,
		.access = SNDRV_CTL_ELEM_ACCESS_READ | SNDRV_CTL_ELEM_ACCESS_VOLATILE,
		.name = "ELD",
		.device = device,
		.info = eld_info,
		.get = eld_get,
	};

	if (output->habits & ANALOG)
		return snd_ctl_add(card, snd_ctl_new1(&on, output));
	return snd_ctl_add(card, snd_ctl_new1(&eld, output)) ?:
	       snd_ctl_add(card, snd_ctl_new1(&status, output)) ?:
	       is_hda ? snd_ctl_add(card, snd_ctl_new1(&on, output)) : 0;
}

static int add_output(struct snd_card *card, const struct model *model, int position)
{
	struct output *output = (struct output *)card->private_data + position;
	int device = model->devices[position], has_jack = model->habits & ANALOG ? 1 : 0;
	struct dentry *files;
	struct snd_pcm *pcm;
	char name[16];
	int error;

	output->habits = position < has_jack ? ANALOG : model->habits & ~ANALOG;
	output->is_on = !(output->habits & HDA);
	timer_setup(&output->timer, tick, 0);
	output->heard.data = vzalloc(RECORDING_BYTES);
	if (!output->heard.data)
		return -ENOMEM;
	error = snd_pcm_new(card, model->name, device, 1, 0, &pcm);
	if (error)
		return error;
	pcm->private_data = output;
	snd_pcm_set_ops(pcm, SNDRV_PCM_STREAM_PLAYBACK, &stream_calls);
	snd_pcm_set_managed_buffer_all(pcm, SNDRV_DMA_TYPE_VMALLOC, NULL, 0, 0);

	snprintf(name, sizeof(name), "%d.%d", card->number, device);
	files = debugfs_create_dir(name, folder);
	debugfs_create_u32("screen", 0600, files, &output->screen);
	debugfs_create_blob("heard", 0400, files, &output->heard);
	debugfs_create_ulong("length", 0600, files, &output->heard.size);
	debugfs_create_u32("faults", 0400, files, &output->faults);
	debugfs_create_u32("rewinds", 0400, files, &output->rewinds);
	return add_controls(card, output, device, max(position - has_jack, 0));
}

static void free_recordings(struct snd_card *card)
{
	struct output *outputs = card->private_data;

	for (int position = 0; position < MOST_OUTPUTS; position++)
		vfree(outputs[position].heard.data);
}

static int add_card(const struct model *model)
{
	struct snd_card *card;
	int error;

	if (!folder || card_count == ARRAY_SIZE(cards))
		return -ENOSPC;
	error = snd_card_new(parent, -1, NULL, THIS_MODULE, MOST_OUTPUTS * sizeof(struct output),
			     &card);
	if (error)
		return error;
	/* Even half a card stays until the module goes, because debugfs points into it. */
	cards[card_count++] = card;
	card->private_free = free_recordings;
	strscpy(card->driver, model->driver);
	strscpy(card->shortname, model->name);
	strscpy(card->longname, model->name);
	for (int position = 0; position < model->count && !error; position++)
		error = add_output(card, model, position);
	return error ?: snd_card_register(card);
}

static int add_named(const char *name, const struct kernel_param *parameter)
{
	for (int index = 0; index < ARRAY_SIZE(models); index++) {
		if (sysfs_streq(name, models[index].name))
			return add_card(&models[index]);
	}
	return -EINVAL;
}

static const struct kernel_param_ops add_calls = { .set = add_named };
module_param_cb(add, &add_calls, NULL, 0200);

static int __init load(void)
{
	parent = root_device_register("hdmi-sound");
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	folder = debugfs_create_dir("hdmi-sound", NULL);
	return 0;
}
module_init(load);

static void __exit unload(void)
{
	debugfs_remove(folder);
	while (card_count)
		snd_card_free(cards[--card_count]);
	root_device_unregister(parent);
}
module_exit(unload);

MODULE_DESCRIPTION("Stands in for sound cards with HDMI ports");
MODULE_LICENSE("Dual MIT/GPL");
