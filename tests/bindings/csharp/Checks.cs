using System;
using System.IO;
using System.Linq;

// As much of Unity as the sample uses.
namespace UnityEngine
{
    public class TextAsset { public byte[] bytes; }
    public class MonoBehaviour { public readonly Transform transform = new Transform(); }

    public class Transform
    {
        public string Steps = "";
        public void Translate(float x, float y, float z) => Steps += x < 0 ? "l" : "r";
    }
}

static class Checks
{
    static void Require(bool holds)
    {
        if (!holds) throw new Exception("a check failed");
    }

    static void Throws<Kind>(Action call, string part = "") where Kind : Exception
    {
        try { call(); }
        catch (Kind error) when (error.Message.Contains(part)) { return; }
        Require(false);
    }

    static void Main(string[] words)
    {
        Directory.SetCurrentDirectory(words[0]);
        byte[] model = File.ReadAllBytes("starter"), samples = File.ReadAllBytes("samples");
        byte[] flipped = model.Select((value, k) => (byte)(k == 999 ? value ^ 1 : value)).ToArray();
        foreach (byte[] damaged in new[] { flipped, model.Take(5000).ToArray(), new byte[0] })
        {
            Throws<InvalidDataException>(() => new Bcimi.Decoder(damaged));
        }
        Throws<ArgumentNullException>(() => new Bcimi.Decoder(null));

        var decoder = new Bcimi.Decoder(model);
        Require(decoder.Sfreq == 160 && decoder.Cue == null && string.Join(",", decoder.Channels) == "C3,Cz,C4");
        Throws<ArgumentException>(() => decoder.Process(new double[9, 3]), "3 rows");
        Throws<ArgumentException>(() => decoder.Process(new float[4]), "3 values");
        Throws<ArgumentException>(() => decoder.Process((float[])null));
        Throws<ArgumentException>(() => decoder.SetInput(250, new[] { "C3", "é" }), "lacks channel Cz, C4");
        Throws<ArgumentException>(() => decoder.SetInput(250, new string[0]));
        Throws<ArgumentException>(() => decoder.SetSensitivity(-1));
        Throws<ArgumentException>(decoder.Update, "no valid window");
        Throws<ArgumentException>(() => decoder.Mark("up"));
        Require(decoder.Process(new double[3, 0]).Length == 0);
        Require(decoder.GetChannelStatus().Count(status => status == Bcimi.ChannelStatus.Good) == 3);

        var x = new float[samples.Length / 4];
        Buffer.BlockCopy(samples, 0, x, 0, samples.Length);
        decoder.Process(x);
        decoder.Reset();
        decoder.Adapt();
        for (int k = 0; k < 40; ++k)
        {
            decoder.Mark(new[] { "rest", "left", "rest", "right" }[k % 4]);
            decoder.Process(x.Skip(1920 * k).Take(1920).ToArray());
        }
        decoder.Mark(null);
        decoder.StartTrial();
        decoder.Update();
        File.WriteAllBytes("learned", decoder.Save());
        decoder.Dispose();
        decoder.Dispose();
        Throws<ObjectDisposedException>(() => decoder.Process(x));

        var sample = new Steering { model = new UnityEngine.TextAsset { bytes = model } };
        var table = new double[3, x.Length / 3];
        for (int k = 0; k < x.Length; ++k) table[k % 3, k / 3] = x[k];
        sample.Awake();
        sample.Push(table);
        sample.OnDestroy();
        Console.Write(sample.transform.Steps);
    }
}
