// Does as examples/run_model.c does. Chunks are interleaved and in rows by turns.
using System;
using System.Globalization;
using System.IO;
using System.Linq;

static class RunModel
{
    static int Main(string[] words)
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        bool adapt = words[0] == "--adapt";
        try
        {
            Run(words.Skip(adapt ? 1 : 0).ToArray(), adapt);
            return 0;
        }
        catch (Exception error) when (error is ArgumentException || error is InvalidDataException)
        {
            Console.Error.WriteLine(error.Message);
            return 1;
        }
    }

    static void Run(string[] words, bool adapt)
    {
        using (var decoder = new Bcimi.Decoder(File.ReadAllBytes(words[0])))
        {
            decoder.Adapt(adapt);
            if (words.Length > 3) decoder.SetInput(double.Parse(words[3]), words.Length > 4 ? words.Skip(4) : null);
            int rows = words.Length > 4 ? words.Length - 4 : decoder.Channels.Count, size = 4 * rows * int.Parse(words[2]);
            byte[] bytes = File.ReadAllBytes(words[1]);
            for (int start = 0; start < bytes.Length; start += size)
            {
                var frames = new float[Math.Min(size, bytes.Length - start) / 4];
                Buffer.BlockCopy(bytes, start, frames, 0, 4 * frames.Length);
                var table = new double[rows, frames.Length / rows];
                for (int k = 0; k < frames.Length; ++k) table[k % rows, k / rows] = frames[k];
                foreach (Bcimi.Window w in start / size % 2 == 0 ? decoder.Process(frames) : decoder.Process(table))
                {
                    double[] first = { w.Time, w.Valid ? 1 : 0, decoder.Classes.ToList().IndexOf(w.Command) };
                    Console.WriteLine(string.Join(" ", first.Concat(w.Axes).Concat(w.Proba).Select(x => x.ToString("G17"))));
                }
            }
        }
    }
}
